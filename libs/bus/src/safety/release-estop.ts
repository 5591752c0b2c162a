import { requests, topics } from '@swervebus/messages';
import type { Context } from '../actor/actor.ts';

const ROUND_TRIP_MS = 1000;

/**
 * Asks to release the e-stop. `latch` comes from the `safety/state` that the operator saw, so the release cannot undo a
 * later stop. `latch` is undefined with mock hardware, or with a team's own CAN driver that does not count latches.
 *
 * A round trip to the CAN driver comes first. The driver learns this sender's usual delay from it, and so can tell if
 * the release is delayed. If the round trip takes over a second, this rejects and sends no release.
 */
export async function releaseEstop(
  context: Pick<Context<never, typeof topics.estop>, 'call' | 'publish'>,
  latch: number | undefined,
): Promise<void> {
  if (latch !== undefined) await context.call(requests.getSafetyState, {}, ROUND_TRIP_MS);
  context.publish(topics.estop, { data: false, latch });
}
