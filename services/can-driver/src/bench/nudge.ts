import { countsPerTurn, type Config } from '@swervebus/config';
import type { SetupMove } from '@swervebus/messages';
import { DONE, failed, type Move } from './move.ts';
import type { BenchNode } from './node.ts';

const MAX_AMPS = 10;
const AMPS_PER_MS = 0.006;
const LONGEST_MS = 2500;
const MAX_ERPM = 600;
/**
 * How far a nudge may go, in wheel degrees: the steering limit is for a short nudge, the rolling limit for any nudge.
 */
const [STEERING_DEG, ROLLING_DEG] = [12, 30];
/** The shaft has broken loose once its position has changed by this much. */
const LOOSE_DEG = 0.2;

/** Twitches an unknown motor. The current rises only until the motor turns. */
export function nudge(
  { id, direction, reach }: SetupMove & { type: 'nudge' },
  node: BenchNode,
  config: Config,
): Move {
  const start = node.reading;
  const maxAmps = Math.min(MAX_AMPS, config.safety.max_drive_current);
  const maxDeg = reach === 'short' ? STEERING_DEG / config.drive.steering.ratio : Infinity;
  const maxCounts = (countsPerTurn(config) * ROLLING_DEG) / 360;
  const turned = (): number => Math.abs(node.reading.turned_deg - start.turned_deg);
  const counted = (): number => Math.abs(node.reading.counts - start.counts);
  const isLoose = (): boolean => turned() > LOOSE_DEG || counted() > 1;
  let amps = 0;
  let last = { ms: 0, turned: 0 };
  return {
    commands(ms) {
      const isTurning = isLoose() && turned() !== last.turned;
      if (!isTurning) amps = Math.min(maxAmps, amps + (ms - last.ms) * AMPS_PER_MS);
      last = { ms, turned: turned() };
      const value = Math.abs(node.reading.erpm) > MAX_ERPM ? 0 : direction * amps;
      return [{ id, name: 'SET_CURRENT', value }];
    },
    watch(ms) {
      if (turned() >= maxDeg || counted() >= maxCounts) return DONE;
      if (ms < LONGEST_MS) return undefined;
      return isLoose() ? DONE : failed(`VESC ${id} reads no movement at ${maxAmps} A`);
    },
  };
}
