/** Undoes whatever returned it: stops a timer, or ends a subscription. */
export type Cancel = () => void;

export interface Clock {
  /** Monotonic ms. Every time-out uses this. */
  now(): number;
  /** ms since 1970, for stamps only: it can step by hours. */
  wall(): number;
  after(ms: number, run: () => void): Cancel;
}

/** A wait this short is for the rest of a batch, and is usually cancelled before the handler's turn ends. */
const SHORT_WAIT_MS = 5;

export const systemClock: Clock = {
  now: () => performance.now(),
  wall: () => Date.now(),
  after(ms, run) {
    if (ms <= SHORT_WAIT_MS) return afterShortWait(ms, run);
    const timer = setTimeout(run, Math.ceil(ms));
    return () => clearTimeout(timer);
  },
};

/** Node wakes for its earliest timer even if that was cancelled, so this sets the timer only after the handler ends. */
function afterShortWait(ms: number, run: () => void): Cancel {
  const due = performance.now() + ms;
  let timer: NodeJS.Timeout | undefined;
  let cancelled = false;
  process.nextTick(() => {
    if (!cancelled) timer = setTimeout(run, Math.max(0, Math.ceil(due - performance.now())));
  });
  return () => {
    cancelled = true;
    clearTimeout(timer);
  };
}

/** Runs on absolute deadlines, so the rate does not drift. Periods that were missed are skipped. */
export function every(clock: Clock, periodMs: number, run: () => void): Cancel {
  let due = clock.now() + periodMs;
  const tick = (): void => {
    const now = clock.now();
    due += periodMs * (1 + Math.max(0, Math.floor((now - due) / periodMs)));
    cancel = clock.after(due - now, tick);
    run();
  };
  let cancel = clock.after(periodMs, tick);
  return () => cancel();
}

export interface Watchdog {
  /** Starts the wait again. */
  feed(): void;
  /** Ends the wait until the next `feed`. */
  cancel(): void;
}

/** Calls `expire` once, when `timeoutMs` has passed since the last `feed`. */
export function watchdog(clock: Clock, timeoutMs: number, expire: () => void): Watchdog {
  let due = 0;
  let cancelTimer: Cancel | undefined;
  // Feeding only moves the deadline, which keeps timers off the command path.
  const check = (): void => {
    const left = due - clock.now();
    cancelTimer = left > 0 ? clock.after(left, check) : undefined;
    if (left <= 0) expire();
  };
  return {
    feed() {
      due = clock.now() + timeoutMs;
      cancelTimer ??= clock.after(timeoutMs, check);
    },
    cancel() {
      cancelTimer?.();
      cancelTimer = undefined;
    },
  };
}
