export type Finding = { readonly check: string; readonly message: string } & (
  { readonly level: 'ok' } | { readonly level: 'warn' | 'error'; readonly fix: string }
);

export const ok = (check: string, message: string): Finding => ({ check, level: 'ok', message });
export const warn = (check: string, message: string, fix: string): Finding => ({
  check,
  level: 'warn',
  message,
  fix,
});
export const fail = (check: string, message: string, fix: string): Finding => ({
  check,
  level: 'error',
  message,
  fix,
});
