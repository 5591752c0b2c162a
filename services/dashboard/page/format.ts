/** A number with so many decimals and no "-0", or a dash for one that is not known. */
export function fixed(value: number | undefined, digits: number): string {
  return value === undefined ? '–' : value.toFixed(digits).replace(/^-(?=[0.]*$)/, '');
}

export function age(ms: number): string {
  return ms < 120_000 ? `${Math.round(ms / 1000)} s ago` : `${Math.round(ms / 60_000)} min ago`;
}
