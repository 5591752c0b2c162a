import { rm, writeFile } from 'node:fs/promises';
import { ros } from '@swervebus/messages';
import type { Diagnosis } from './actor.ts';

const severity = ({ level }: Diagnosis): number => ros.DIAGNOSTIC_LEVELS[level];

/** Merges a service's own diagnoses into one: the worst level, with that level's messages. */
export function summarise(diagnoses: readonly Diagnosis[]): Diagnosis {
  const [worst] = diagnoses.toSorted((a, b) => severity(b) - severity(a));
  const level = worst?.level ?? 'ok';
  const messages = diagnoses.filter((diagnosis) => diagnosis.level === level).map(({ message }) => message);
  return {
    level,
    message: messages.filter(Boolean).join('; ') || 'running',
    values: Object.fromEntries(diagnoses.flatMap(({ values = {} }) => Object.entries(values))),
  };
}

export function toStatus(service: string, diagnosis: Diagnosis): ros.DiagnosticStatus {
  return {
    level: severity(diagnosis),
    name: diagnosis.name ?? service,
    message: diagnosis.message,
    hardware_id: diagnosis.hardwareId ?? '',
    values: Object.entries(diagnosis.values ?? {}).flatMap(([key, value]) =>
      value === undefined ? [] : { key, value: String(value) },
    ),
  };
}

/** Call it every second. A health check then only has to look at the file's age. */
export function markHealth(file: string | undefined, healthy: boolean): void {
  if (file === undefined) return;
  // Errors are ignored: if the file cannot be written it grows old, and the health check rightly fails.
  (healthy ? writeFile(file, 'ok\n') : rm(file, { force: true })).catch(() => {});
}
