import * as z from 'zod';
import { header, text } from './std.ts';

export const DIAGNOSTIC_LEVELS = { ok: 0, warn: 1, error: 2, stale: 3 } as const;

export const KeyValue = z.strictObject({ key: text, value: text });

export const DiagnosticStatus = z.strictObject({
  level: z.int().min(0).max(3).default(0),
  name: text,
  message: text,
  hardware_id: text,
  values: z.array(KeyValue).default(() => []),
});
export type DiagnosticStatus = z.output<typeof DiagnosticStatus>;

export const DiagnosticArray = z.strictObject({
  header,
  status: z.array(DiagnosticStatus).default(() => []),
});
