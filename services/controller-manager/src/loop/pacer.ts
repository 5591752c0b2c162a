import type { Cancel } from '@swervebus/bus';

/** Node's timers count whole ms and fire up to one late, so they are set to wake the loop this much early. */
const TIMER_LEAD_MS = 1.5;

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/**
 * Calls `tick` on absolute deadlines, to a fraction of a ms. A timer covers most of each wait, with the event
 * loop free. The thread sleeps through the rest, which is never spent spinning. Sockets are read between any two
 * ticks, however short the period. Deadlines that were missed are skipped.
 */
export function pace(periodMs: number, tick: () => void): Cancel {
  let due = performance.now() + periodMs;
  let cancel: Cancel;

  const finish = (): void => {
    const left = due - performance.now();
    if (left > 0) Atomics.wait(neverSignalled, 0, 0, left);
    // After a very late tick, skip the next deadline, so that two ticks never come close together.
    due += periodMs * (1 + Math.max(0, Math.round((performance.now() - due) / periodMs)));
    cancel = soon(wait);
    tick();
  };
  const wait = (): void => {
    const coarse = Math.floor(due - performance.now() - TIMER_LEAD_MS);
    if (coarse < 1) return finish();
    const timer = setTimeout(wait, coarse);
    cancel = () => clearTimeout(timer);
  };
  cancel = soon(wait);
  return () => cancel();
}

function soon(run: () => void): Cancel {
  const immediate = setImmediate(run);
  return () => clearImmediate(immediate);
}
