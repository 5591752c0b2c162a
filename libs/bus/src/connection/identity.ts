import { hostname, uptime } from 'node:os';

/** Enough to tell instances apart; nothing depends on it being hard to guess. */
function randomTag(): string {
  return Math.floor(Math.random() * 36 ** 6)
    .toString(36)
    .padStart(6, '0');
}

/** Containers on the host's network share a host name and a process id, hence the random part. */
export function newInstanceName(): string {
  const shortName = hostname()
    .replace(/[^\w-].*/, '')
    .slice(0, 24);
  return `${shortName || 'host'}-${randomTag()}`;
}

export function newSource(service: string, instance: string): string {
  return `${service}@${instance}#${randomTag()}`;
}

/**
 * Returns a function that tells whether the computer has slept since it was last called.
 * The monotonic clock stops during sleep, so afterwards every `meta.t` would look late by that long.
 */
export function sleepDetector(): () => boolean {
  const SHORTEST_SLEEP_MS = 200;
  const leads = (): number[] => [Date.now(), uptime() * 1000].map((ms) => ms - performance.now());
  let before = leads();
  return () => {
    const now = leads();
    // Both clocks must have jumped: the time of day also jumps when someone sets it, but the time since boot does not.
    const slept = now.every((lead, index) => lead - (before[index] ?? lead) > SHORTEST_SLEEP_MS);
    before = now;
    return slept;
  };
}
