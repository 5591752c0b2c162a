import type { Cancel, Context } from '@swervebus/bus';
import { at, topics } from '@swervebus/messages';
import type { Vesc } from './vesc.ts';

/** A VESC sends its status frames back to back. This waits for the rest of them. */
const BATCH_MS = 2;
/** Just under 20 ms, so that batches fall in step with VESCs that send at 50 Hz. */
const PERIOD_MS = 19;

/** Returns a function to call when a VESC has news. All VESCs' news goes out together, at about 50 Hz at most. */
export function statusPublisher(
  context: Context<never, typeof topics.vescStatus>,
  vescs: readonly Vesc[],
): (vesc: Vesc) => void {
  const outlets = vescs.map((vesc) => ({ vesc, topic: at(topics.vescStatus, vesc.spec.id) }));
  const waiting = new Set<Vesc>();
  let earliest = -Infinity;
  let cancelWait: Cancel | undefined;

  const flush = (): void => {
    cancelWait?.();
    for (const { vesc, topic } of outlets) {
      if (waiting.delete(vesc)) context.publish(topic, vesc.status(context.now()));
    }
  };
  return (vesc) => {
    const now = context.now();
    if (waiting.size === 0) {
      earliest = Math.max(earliest + PERIOD_MS, now - BATCH_MS);
      cancelWait = context.after(Math.max(earliest - now, BATCH_MS), flush);
    }
    waiting.add(vesc);
    const isComplete = waiting.size === vescs.length && vescs.every((each) => each.sentAllFrames);
    if (isComplete && now >= earliest) flush();
  };
}
