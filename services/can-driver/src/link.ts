import type { Context } from '@swervebus/bus';
import { commandedId, type Frame } from '@swervebus/vesc';
import { JamDetector } from './jam.ts';
import type { CanPort, LinkHealth } from './ports/index.ts';

export const NOT_OPEN_YET = 'not open yet';
const JAMMED = 'no VESC answers any more (check power and wiring)';
/** How long a warning stays after its cause was last seen. */
const WARNING_MS = 5000;
/** For this long after a failover, frames from the previously active driver can still arrive. */
const TAKEOVER_MS = 1000;
const EVERY_VESC = 255;

type LinkContext = Pick<Context, 'config' | 'now' | 'role' | 'turn' | 'log'>;
type State =
  | { readonly name: 'down'; readonly problem: string }
  | { readonly name: 'in-doubt'; readonly problem: string; readonly since: number }
  | { readonly name: 'up'; readonly since: number };

export interface LinkEvents {
  onFrame(frame: Frame): void;
  /** `problem` or `openSince` has changed. */
  onChange(): void;
}

/** The driver's side of the CAN link: whether it works, and what is wrong on it. */
export class CanLink {
  readonly label: string;
  readonly #context: LinkContext;
  readonly #port: CanPort;
  readonly #ids: readonly number[];
  readonly #jam = new JamDetector();
  #state: State = { name: 'down', problem: NOT_OPEN_YET };
  #dropped = { count: 0, at: -Infinity };
  /** When someone else last commanded each of our VESCs. */
  readonly #foreignAt = new Map<number, number>();
  #standbyAt = -Infinity;

  constructor(context: LinkContext, port: CanPort, ids: readonly number[]) {
    this.label = port.label;
    this.#context = context;
    this.#port = port;
    this.#ids = ids;
  }

  /** Why frames may not reach the VESCs, if they may not. */
  get problem(): string | undefined {
    if (this.#state.name !== 'up') return this.#state.problem;
    return this.#jam.jammed ? JAMMED : undefined;
  }

  /** Undefined while the port takes no frames. */
  get openSince(): number | undefined {
    return this.#state.name === 'down' ? undefined : this.#state.since;
  }

  /** bit/s, as the interface reports it, or else as the config says. */
  get bitrate(): number {
    return Number(this.#port.health?.().values.bitrate) || this.#context.config.can.bitrate;
  }

  /** The link may go down for a moment. Rejects with what to do instead. */
  async setBitrate(bitrate: number): Promise<void> {
    if (!this.#port.setBitrate) throw new Error(`the bit rate of ${this.label} cannot be changed`);
    await this.#port.setBitrate(bitrate);
  }

  open(events: LinkEvents): void {
    const context = this.#context;
    const enter = (state: State): void => {
      this.#state = state;
      this.#dropped.at = -Infinity;
      if (state.name === 'up') context.log.info(`${this.label} is up`);
      events.onChange();
    };
    this.#port.open({
      log: context.log,
      onFrame: (frame) =>
        context.turn(() => {
          if (this.#state.name === 'in-doubt') enter({ name: 'up', since: context.now() });
          this.#watchForOthers(frame);
          events.onFrame(frame);
        }),
      onUp: (problem) =>
        context.turn(() => {
          const since = context.now();
          enter(problem === undefined ? { name: 'up', since } : { name: 'in-doubt', problem, since });
        }),
      onDown: (problem) => context.turn(() => enter({ name: 'down', problem })),
    });
  }

  close(): Promise<void> {
    return this.#port.close();
  }

  /** Returns whether the frame went out. */
  send(frame: Frame): boolean {
    if (!this.#maySend()) return false;
    const now = this.#context.now();
    const sent = this.#port.send(frame, now);
    if (!sent) this.#dropped = { count: this.#dropped.count + 1, at: now };
    return sent;
  }

  /** Notes that a fault request was due. A request that a full queue rejected also counts as a sign of a jam. */
  asked(id: number): void {
    if (this.#maySend()) this.#jam.asked(id);
  }

  answered(id: number): void {
    this.#jam.answered(id);
  }

  /** For VESCs that were taken off on purpose. */
  forget(ids: readonly number[]): void {
    this.#jam.forget(ids);
  }

  /** Call it periodically. */
  tick(): void {
    if (this.#context.role() === 'standby') this.#standbyAt = this.#context.now();
    // While the link is down every frame is dropped, which says nothing about its queue.
    if (this.problem !== undefined) this.#dropped.at = -Infinity;
    if (this.#jam.tick()) this.#port.purge?.(JAMMED);
  }

  health(): LinkHealth {
    const isRecent = (at: number): boolean => this.#context.now() - at < WARNING_MS;
    const { warnings = [], values } = this.#port.health?.() ?? {};
    const foreign = [...this.#foreignAt].filter(([, at]) => isRecent(at)).map(([id]) => id);
    const own = [
      foreign.length > 0 &&
        `another program commands VESC ${foreign.toSorted((a, b) => a - b).join(', ')}, and the e-stop cannot stop it: close VESC Tool or the old ROS node, or stop can-driver first`,
      this.problem === undefined &&
        isRecent(this.#dropped.at) &&
        `frames to the VESCs are being dropped: the queue of ${this.label} is too short or the bus too busy`,
    ].filter((warning) => warning !== false);
    return { warnings: [...warnings, ...own], values: { ...values, dropped_frames: this.#dropped.count } };
  }

  #maySend(): boolean {
    return this.#context.role() !== 'standby' && this.#state.name !== 'down';
  }

  #watchForOthers(frame: Frame): void {
    const id = commandedId(frame);
    if (id === undefined || (id !== EVERY_VESC && !this.#ids.includes(id))) return;
    const now = this.#context.now();
    if (this.#context.role() === 'active' && now - this.#standbyAt > TAKEOVER_MS)
      this.#foreignAt.set(id, now);
  }
}
