import type { Config } from './schema.ts';

const LEAST_MS = 250;
/** Added to the VESC's time-out, so that the CAN driver's watchdog fires first. */
const MARGIN_MS = 50;

/** What each VESC should do by itself when commands stop. This is the last line of defence if the computer dies. */
export function vescTimeout({ safety }: Pick<Config, 'safety'>): { ms: number; brakeAmps: number } {
  return {
    ms: Math.max(LEAST_MS, Math.ceil(safety.command_timeout_ms) + MARGIN_MS),
    brakeAmps: safety.brake_current,
  };
}
