import { requests, topics } from '@swervebus/messages';
import type { Context } from '../actor/actor.ts';

const ROUND_TRIP_MS = 1000;

/**
 * Asks to release the e-stop. `latch` is that of the `safety/state` which the person saw, so the release cannot
 * undo a later stop. It is undefined with mock hardware, or a team's own CAN driver that does not count latches.
 *
 * It first makes a round trip to the CAN driver, and rejects, with nothing sent, if that takes over a second. From it
 * the driver learns this sender's usual delay, without which it could not tell that the release was held up.
 */
export async function releaseEstop(
  context: Pick<Context<never, typeof topics.estop>, 'call' | 'publish'>,
  latch: number | undefined,
): Promise<void> {
  if (latch !== undefined) await context.call(requests.getSafetyState, {}, ROUND_TRIP_MS);
  context.publish(topics.estop, { data: false, latch });
}
