import { setupSpeeds, type Config } from '@swervebus/config';
import type { SetupMove } from '@swervebus/messages';
import { failed, type Move } from './move.ts';
import type { BenchNode } from './node.ts';

/** The driver brakes by itself this long after the VESC should have. */
export const GRACE_MS = 200;
const SPIN_UP_MS = 2000;
const STEADY_MS = 200;
/** Fractions of the test speed: above RUNNING the motor is up to speed, and under BRAKED it has braked. */
const [RUNNING, BRAKED] = [0.8, 0.4];

type Phase = { name: 'spinning-up' } | { name: 'steady' | 'silent'; since: number };

/**
 * Runs one motor slowly, then sends it nothing and watches its VESC brake by itself. The motor's state stays
 * `following` meanwhile, so letting go, the watchdog and the e-stop brake it as they would any other.
 */
export function timeoutProof(
  { id, timeout_ms }: SetupMove & { type: 'prove-timeout' },
  node: BenchNode,
  all: readonly BenchNode[],
  config: Config,
): Move {
  const { slow } = setupSpeeds(config);
  let phase: Phase = { name: 'spinning-up' };
  return {
    commands(ms) {
      if (phase.name === 'steady' && ms - phase.since >= STEADY_MS) {
        // This is the last frame, sent now whether or not one is due, so that the silence starts here.
        if (!node.feed({ id, name: 'SET_RPM', value: slow })) return [];
        phase = { name: 'silent', since: ms };
        node.withheld = 'speeds';
        // A dual board has one time-out for its two motors, whose ids are neighbours.
        for (const other of all) if (Math.abs(other.id - id) === 1) other.withheld = 'everything';
      }
      return [{ id, name: 'SET_RPM', value: slow }];
    },
    watch(ms) {
      const share = node.reading.erpm / slow;
      if (phase.name !== 'silent') {
        if (share < RUNNING) phase = { name: 'spinning-up' };
        else if (phase.name === 'spinning-up') phase = { name: 'steady', since: ms };
        return ms > SPIN_UP_MS ? failed(`VESC ${id} does not hold ${slow} ERPM`) : undefined;
      }
      const silentMs = ms - phase.since;
      if (silentMs >= timeout_ms + GRACE_MS)
        return failed(
          `VESC ${id} still turned ${GRACE_MS} ms after its time-out, so the CAN driver braked it`,
        );
      return share < BRAKED ? { end: 'done', braked_after_ms: Math.round(silentMs) } : undefined;
    },
  };
}
