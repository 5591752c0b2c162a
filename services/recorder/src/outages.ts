import type { Client } from '@swervebus/bus';

/** Well under the time that a reconnect takes, so none goes unseen. */
const POLL_MS = 20;

/**
 * Measures how long a client is cut off from the bus. Each outage counts from the last message before it, because a
 * dead link is noticed only seconds later. Returns a function that gives the total in ms.
 */
export function countOutages(client: Client): () => Promise<number> {
  let heardAt = client.now();
  let lostAt: number | undefined;
  let totalMs = 0;
  const check = (): void => {
    if (client.role() === 'cut-off') {
      lostAt ??= heardAt;
    } else if (lostAt !== undefined) {
      heardAt = client.now();
      totalMs += heardAt - lostAt;
      lostAt = undefined;
    }
  };
  client.tap(() => void (heardAt = client.now()));
  client.every(POLL_MS, check);

  return async () => {
    const endedAt = client.now();
    check();
    // The link may be dead without the client having noticed yet.
    await client.flush().catch(() => (lostAt ??= heardAt));
    return totalMs + Math.max(0, endedAt - (lostAt ?? endedAt));
  };
}
