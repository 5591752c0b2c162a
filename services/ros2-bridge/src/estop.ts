// On the bus the e-stop topic carries requests, but ROS nodes treat it as a state. These two classes translate.
import type { Cancel, Context } from '@swervebus/bus';
import { topics, type MessageOf } from '@swervebus/messages';

/** A sender that says "released" again within this time is reporting a state, and not asking anew. */
const REPEAT_MS = 2000;
const MAX_SENDERS = 1024;

type Request = MessageOf<typeof topics.estop>;

/**
 * A button's node may publish `false` continuously. Only the first counts as a release, or every stop would be undone.
 */
export class RepeatedReleases {
  /** When each sender last sent `false`. Set once its release is passed on, and cleared when it sends `true`. */
  readonly #releasedAtMs = new Map<string, number>();

  isRepeat(sender: string, nowMs: number): boolean {
    const isRepeat = nowMs - (this.#releasedAtMs.get(sender) ?? -Infinity) < REPEAT_MS;
    if (isRepeat) this.#releasedAtMs.set(sender, nowMs);
    return isRepeat;
  }

  passedOn(sender: string, isStop: boolean, nowMs: number): void {
    this.#releasedAtMs.delete(sender);
    if (!isStop) this.#releasedAtMs.set(sender, nowMs);
    const [oldest = ''] = this.#releasedAtMs.keys();
    if (this.#releasedAtMs.size > MAX_SENDERS) this.#releasedAtMs.delete(oldest);
  }
}

/** Tells ROS of a stop at once, and of a release only when the CAN driver has accepted it. */
export class EstopReport {
  readonly cancel: Cancel;
  /** False too while no CAN driver has been heard. */
  #isLatchedInDriver = false;
  #reported = false;

  constructor(bus: Pick<Context, 'watch'>, send: (message: Request) => void) {
    this.cancel = bus.watch(topics.safetyState, ({ estop }) => {
      if (estop === this.#isLatchedInDriver) return;
      this.#isLatchedInDriver = estop;
      if (estop === this.#reported) return;
      this.#reported = estop;
      send({ data: estop });
    });
  }

  /** Whether a request that was heard on the bus goes on to ROS now. */
  admits(request: unknown): boolean {
    const isStop = topics.estop.schema.safeParse(request).data?.data !== false;
    if (!isStop && this.#isLatchedInDriver) return false;
    this.#reported = isStop;
    return true;
  }
}
