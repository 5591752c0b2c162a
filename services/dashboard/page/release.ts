import { requests, topics } from '@swervebus/messages';
import type { Connection } from './connection.ts';
import type { Feed } from './feed.ts';

/**
 * Call this when the Release button goes down. Returns a function that sends the release, and tells whether it did.
 *
 * The release names the latch that the page showed, so it cannot undo a later e-stop. It is sent only if the CAN driver
 * has answered meanwhile. That round trip tells the driver the page's usual delay, so it can drop a late release.
 */
export function prepareRelease(connection: Connection, feed: Feed): () => boolean {
  const { request, response } = requests.getSafetyState;
  const latch = feed.read(topics.safetyState)?.message.latch;
  const transaction = `release-${Math.random()}`;
  let answered = latch === undefined;
  feed.on(response, (reply) => (answered ||= reply.transaction === transaction));
  if (!answered) connection.send(request, { transaction });
  return () => {
    if (answered) connection.send(topics.estop, { data: false, latch });
    return answered;
  };
}
