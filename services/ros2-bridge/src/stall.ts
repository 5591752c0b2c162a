import type { Context } from '@swervebus/bus';

const TICK_MS = 20;
const MAX_REMEMBERED = 64;

/** True for `limitMs` after this process stalled for longer than `limitMs`. Messages read in that time may be old. */
export type Stalled = (limitMs: number) => boolean;

export function watchForStalls(context: Pick<Context, 'now' | 'every'>): Stalled {
  const stalls: { ms: number; endedAt: number }[] = [];
  let lastSeen = context.now();
  const tick = (): void => {
    const now = context.now();
    const ms = now - lastSeen - TICK_MS;
    if (ms > TICK_MS && stalls.push({ ms, endedAt: now }) > MAX_REMEMBERED) stalls.shift();
    lastSeen = now;
  };
  context.every(TICK_MS, tick);
  return (limitMs) => {
    tick();
    return stalls.some(({ ms, endedAt }) => ms > limitMs && lastSeen - endedAt < limitMs);
  };
}
