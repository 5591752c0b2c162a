import type { Cancel } from './clock.ts';

/** Long work, which yields wherever it can be interrupted. */
export type Steps<Result> = Generator<void, Result>;

export interface StepHandlers<Result> {
  done(result: Result): void;
  failed(error: unknown): void;
}

/** Runs the first step now, and each further one from a timer, so that messages and other timers get their turns. */
export function runInSteps<Result>(
  clock: { after(ms: number, run: () => void): Cancel },
  steps: Steps<Result>,
  handlers: StepHandlers<Result>,
): Cancel {
  let cancel: Cancel | undefined;
  const step = (): void => {
    let next: IteratorResult<void, Result>;
    try {
      next = steps.next();
    } catch (error) {
      return handlers.failed(error);
    }
    if (next.done) handlers.done(next.value);
    else cancel = clock.after(1, step);
  };
  step();
  return () => cancel?.();
}
