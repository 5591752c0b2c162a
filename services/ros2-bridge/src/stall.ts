import type { Context } from '@swervebus/bus';

const TICK_MS = 20;

/** Returns a test that is true for `limitMs` after this process was held up for longer than that. */
export function watchForStalls(context: Pick<Context, 'now' | 'every'>, limitMs: number): () => boolean {
  let lastSeen = context.now();
  let clearAt = 0;
  const stalled = (): boolean => {
    const now = context.now();
    if (now - lastSeen > limitMs + TICK_MS) clearAt = now + limitMs;
    lastSeen = now;
    return now < clearAt;
  };
  context.every(TICK_MS, stalled);
  return stalled;
}
