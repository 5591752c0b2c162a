import { messageOf, type Context } from '@swervebus/bus';
import type { Action, GoalOutcome } from '@swervebus/messages';

/** The values of action_msgs/GoalStatus. */
export const GoalStatus = {
  unknown: 0,
  accepted: 1,
  executing: 2,
  canceling: 3,
  succeeded: 4,
  canceled: 5,
  aborted: 6,
} as const;

/** A server gives feedback many times a second. After this much silence it is taken to be gone. */
const MAX_SILENCE_MS = 5000;

export interface GoalWatcher {
  feedback(feedback: unknown): void;
  /** Called once for an accepted goal. */
  ended(outcome: GoalOutcome, result: unknown): void;
}

/** One goal on the bus, on behalf of a ROS client. It always ends, even if its server vanishes. */
export class Goal {
  /** Rejects with the reason if the server refuses the goal or does not answer. */
  readonly accepted: Promise<void>;
  readonly #context: Context;
  readonly #action: Action;
  readonly #id: string;

  constructor(context: Context, action: Action, id: string, goal: unknown, watcher: GoalWatcher) {
    this.#context = context;
    this.#action = action;
    this.#id = id;

    let over = false;
    const stopWatching = (): void => {
      over = true;
      for (const cancel of subscriptions) cancel();
      silence.cancel();
    };
    const silence = context.watchdog(MAX_SILENCE_MS, () => {
      stopWatching();
      this.abandon();
      watcher.ended('aborted', { error_code: -1, error_string: `${action.spec.server} fell silent` });
    });
    // The result can arrive in the same read as the acceptance, which the watcher must hear first.
    const afterAcceptance = (run: () => void): void =>
      void this.accepted.then(
        () => context.turn(run),
        () => {},
      );
    const subscriptions = [
      context.on(action.feedback, ({ goal_id, feedback }) => {
        if (goal_id !== id) return;
        silence.feed();
        afterAcceptance(() => watcher.feedback(feedback));
      }),
      context.on(action.result, ({ goal_id, status, result }) => {
        if (goal_id !== id) return;
        stopWatching();
        afterAcceptance(() => watcher.ended(status, result));
      }),
    ];

    this.accepted = context.call(action.sendGoal, { goal_id: id, goal }).then(
      ({ accepted, reason }) => {
        if (accepted) return over ? undefined : silence.feed();
        stopWatching();
        throw new Error(`the goal was rejected: ${reason}`);
      },
      (error: unknown) => {
        stopWatching();
        // The server may have accepted the goal after all. Cancel it, since the client is about to be told that it
        // failed.
        this.abandon();
        throw new Error(messageOf(error), { cause: error });
      },
    );
  }

  /** Whether the server agreed. */
  cancel(): Promise<boolean> {
    return this.#context.call(this.#action.cancelGoal, { goal_id: this.#id }).then(
      ({ accepted }) => accepted,
      () => false,
    );
  }

  /** Cancels without waiting, for when nobody is left to watch the goal. */
  abandon(): void {
    this.#context.publish(this.#action.cancelGoal.request, { goal_id: this.#id });
  }
}
