import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import type { Frame } from '@swervebus/vesc';
import { BusErrors, causesOf } from './bus-errors.ts';
import { interfaceNumber, interfaceState } from './interface.ts';
import { REOPEN_MS, type CanPort, type LinkHealth, type PortEvents } from './port.ts';
import { RawSocket, type RawFrame } from './raw-socket.ts';
import { InterfaceSetup, TX_QUEUE_LENGTH } from './setup.ts';
import { movesMotor, STALL_MS, TransmitQueue } from './transmit-queue.ts';

/** Whether frames get onto the bus. A frame that moves a motor may be sent only in the state `flowing`. */
type Flow =
  | { readonly is: 'flowing' }
  /** There was trouble, and nothing has been heard since. */
  | { readonly is: 'doubtful'; readonly why: string }
  /** Nothing leaves and nothing is heard, as when motor power is off. */
  | { readonly is: 'unacknowledged'; readonly why: string }
  /** Nothing leaves, though others are heard. */
  | { readonly is: 'blocked'; readonly since: number }
  | { readonly is: 'bus-off' };

const CHECK_MS = 25;
/** The pause after an interface could not be made ready. */
const BACK_OFF_MS = 1000;
/** VESCs that have just got power may be heard a moment before the queue moves. */
const BLOCKED_RESTART_MS = 1000;

/** A kernel CAN interface. */
export class SocketCanPort implements CanPort {
  readonly label: string;
  readonly #name: string;
  readonly #maxWaitMs: number;
  readonly #setup: InterfaceSetup;
  readonly #errors: BusErrors;
  #events?: PortEvents;
  #link?: { readonly socket: RawSocket; readonly queue: TransmitQueue };
  #flow: Flow = { is: 'flowing' };
  #purgeWanted?: string;
  /** A change of the bit rate, which waits until the socket is closed. */
  #retune?: () => Promise<void>;
  #closed = false;

  constructor(name: string, settings: Config['can'], maxWaitMs: number) {
    this.label = `socketcan:${name}`;
    this.#name = name;
    this.#maxWaitMs = maxWaitMs;
    this.#setup = new InterfaceSetup(name, settings);
    this.#errors = new BusErrors(name);
  }

  open(events: PortEvents): void {
    this.#events = events;
    this.#setup.log = events.log;
    void this.#keepOpen(events);
  }

  send(frame: Frame, decidedAt: number = performance.now()): boolean {
    const now = performance.now();
    if (now - decidedAt > this.#maxWaitMs) return false;
    if ((this.#flow.is !== 'flowing' || this.#purgeWanted) && movesMotor(frame)) return false;
    return this.#link?.queue.send(frame, now) ?? false;
  }

  /** Acts only in the state `flowing`. In any other state, the queue has already been dealt with. */
  purge(reason: string): void {
    if (this.#link && this.#flow.is === 'flowing') this.#purgeWanted = `${this.#name} is jammed: ${reason}`;
  }

  async setBitrate(bitrate: number): Promise<void> {
    this.#setup.checkMaySetBitrate(bitrate);
    await new Promise<void>((resolve, reject) => {
      this.#retune = () => this.#setup.setBitrate(bitrate).then(resolve, reject);
    });
  }

  health(): LinkHealth {
    const setup = this.#setup.health();
    const errors = this.#errors.health(performance.now());
    return {
      warnings: [...setup.warnings, ...errors.warnings],
      values: { ...setup.values, ...errors.values },
    };
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#dropLink();
    return Promise.resolve();
  }

  async #keepOpen(events: PortEvents): Promise<void> {
    let restarted = false;
    while (!this.#closed) {
      try {
        const retune = this.#retune;
        this.#retune = undefined;
        await retune?.();
        const empty = (await this.#setup.prepare()) || restarted;
        if (this.#closed) return;
        restarted = await this.#serve(events, empty);
        this.#dropLink();
        // No pause after a restart: the bus may already work again, and the motors are waiting for their brake frames.
        if (!restarted && !this.#retune) await sleep(REOPEN_MS);
      } catch (error) {
        restarted = false;
        this.#dropLink();
        if (!this.#closed) events.onDown(messageOf(error));
        await sleep(BACK_OFF_MS);
      }
    }
  }

  /** Uses one socket for as long as it works. Resolves to whether it ended by a restart of the interface. */
  async #serve(events: PortEvents, empty: boolean): Promise<boolean> {
    const name = this.#name;
    const socket = new RawSocket(name, (frame) => this.#onFrame(frame));
    const queue = new TransmitQueue(
      {
        write: (frame) => socket.write(frame),
        transmitted: () => interfaceNumber(name, 'statistics/tx_packets'),
      },
      Math.min(this.#setup.queueLength, TX_QUEUE_LENGTH),
      empty,
    );
    this.#link = { socket, queue };
    const before = this.#flow;
    this.#enter(
      before.is === 'flowing'
        ? before
        : { is: 'doubtful', why: 'why' in before ? before.why : this.#unacknowledged },
    );

    for (;;) {
      await sleep(CHECK_MS);
      if (this.#closed) return false;
      if (this.#retune) {
        events.onDown(`${name} is changing its bit rate`);
        return false;
      }
      const state = interfaceState(name);
      if (state === 'no-carrier' || this.#flow.is === 'bus-off') {
        this.#enter({ is: 'bus-off' });
        return this.#setup.restart('it is bus-off');
      }
      if (!socket.isOpen || state !== 'up') {
        events.onDown(`${name} went down`);
        return false;
      }
      if (await this.#checkQueue(events, queue)) return true;
    }
  }

  /** Resolves to whether it has restarted the interface. */
  async #checkQueue(events: PortEvents, queue: TransmitQueue): Promise<boolean> {
    const now = performance.now();
    const stuck = queue.stuckFor(now) > STALL_MS;
    const flow = this.#flow;
    if (flow.is === 'flowing') {
      const why = stuck ? this.#unacknowledged : this.#purgeWanted;
      if (!why) return false;
      this.#flow = { is: stuck ? 'unacknowledged' : 'doubtful', why };
      queue.countermand(now);
      events.onDown(why);
      // With only stops and questions in the queue, other users of the interface need not be disturbed.
      const restarted = queue.mayHoldMotion && (await this.#setup.restart(why));
      this.#purgeWanted = undefined;
      if (!restarted && !this.#closed) this.#enter(this.#flow);
      return restarted;
    }
    if (flow.is === 'doubtful') {
      if (stuck) this.#enter({ is: 'unacknowledged', why: this.#unacknowledged });
    } else if (!stuck) {
      this.#enter({ is: 'flowing' });
    } else if (flow.is === 'blocked' ? now - flow.since > BLOCKED_RESTART_MS : queue.mayHoldMotion) {
      return this.#setup.restart('its queue is stuck');
    }
    return false;
  }

  #onFrame(frame: RawFrame): void {
    const now = performance.now();
    if (frame.err) {
      const causes = causesOf(frame.id, frame.data);
      this.#errors.count(causes, now);
      if (causes.includes('bus_off')) this.#enter({ is: 'bus-off' });
      return;
    }
    if (this.#flow.is === 'doubtful' || this.#flow.is === 'unacknowledged') {
      const stuck = (this.#link?.queue.stuckFor(now) ?? 0) > STALL_MS;
      this.#enter(stuck ? { is: 'blocked', since: now } : { is: 'flowing' });
    }
    if (frame.ext && !frame.rtr) this.#events?.onFrame(frame);
  }

  #enter(flow: Flow): void {
    const name = this.#name;
    this.#flow = flow;
    if (flow.is === 'flowing') this.#events?.onUp();
    else if (flow.is === 'bus-off')
      this.#events?.onDown(`${name} is bus-off: check the wiring and the bit rate`);
    else if (flow.is === 'blocked')
      this.#events?.onDown(
        `${name} hears frames and sends none: check that it is not listen-only, or replug it`,
      );
    else this.#events?.onUp(flow.why);
  }

  get #unacknowledged(): string {
    return `nothing acknowledges frames on ${this.#name}: check motor power, the wiring and the bit rate`;
  }

  #dropLink(): void {
    this.#link?.socket.close();
    this.#link = undefined;
    this.#purgeWanted = undefined;
  }
}
