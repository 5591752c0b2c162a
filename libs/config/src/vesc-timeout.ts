import type { Config } from './schema.ts';

const LEAST_MS = 250;
/** So that the driver's own watchdog comes first. */
const MARGIN_MS = 50;

/** What each VESC should do by itself when its commands end: the last stop, should the computer die. */
export function vescTimeout({ safety }: Pick<Config, 'safety'>): { ms: number; brakeAmps: number } {
  return {
    ms: Math.max(LEAST_MS, Math.ceil(safety.command_timeout_ms) + MARGIN_MS),
    brakeAmps: safety.brake_current,
  };
}
