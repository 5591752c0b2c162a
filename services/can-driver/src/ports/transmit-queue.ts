import { COMMANDS, encodeCommand, formatFrame, type Frame } from '@swervebus/vesc';

/** The kernel's side of the queue. */
export interface Transmitter {
  /** Returns false if the queue is full. */
  write(frame: Frame): boolean;
  /** How many frames have left the interface, from any program. */
  transmitted(): number;
}

/** A queue from which nothing leaves for this long is stuck, not busy: even 10 kbit/s sends a frame in 16 ms. */
export const STALL_MS = 100;
/** A USB or SPI adapter may need this long to report the first frame of a burst as sent. */
const BURST_MS = 20;
/** Some controllers drop a frame without counting it. So a frame is written this often, to see when the bus is back. */
const PROBE_MS = 1000;
/** The counter is read at most this often, so that the frames of one command share a reading. */
const READING_MS = 1;

const { SET_DUTY, SET_CURRENT, SET_CURRENT_REL, SET_RPM, SET_POS } = COMMANDS;
const DRIVING = new Set<number>(
  [SET_DUTY, SET_CURRENT, SET_CURRENT_REL, SET_RPM].map(({ packet }) => packet),
);
const COMMANDING = new Set<number>(Object.values(COMMANDS).map(({ packet }) => packet));

/** Whether the frame can set a motor turning. Any position can, as the joint may be elsewhere by then. */
export function movesMotor({ id, data }: Frame): boolean {
  const packet = id >>> 8;
  return packet === SET_POS.packet || (DRIVING.has(packet) && data.some((byte) => byte !== 0));
}

/**
 * Watches the kernel's transmit queue for one interface. The kernel keeps a frame until something acknowledges it,
 * which may be when motor power returns. Only CAP_NET_ADMIN can take a frame back. So a stuck queue is given few
 * frames, which keeps room for the stop frames that must follow them.
 */
export class TransmitQueue {
  /** A frame that moves a motor may be in the queue, or in the adapter behind it. */
  mayHoldMotion: boolean;
  readonly #transmitter: Transmitter;
  readonly #length: number;
  #reading = { count: NaN, at: -Infinity };
  /** The frames offered since a frame last left the queue. */
  #waiting?: { since: number; count: number; harmless: Set<string> };
  #wroteAt = -Infinity;
  /** The VESCs whose last command moves them. */
  readonly #moving = new Set<number>();
  readonly #lastStop = new Map<number, Frame>();

  /** A queue that is not known to be `empty` may hold the frames of a driver that crashed. */
  constructor(transmitter: Transmitter, length: number, empty: boolean) {
    this.#transmitter = transmitter;
    this.#length = length;
    this.mayHoldMotion = !empty;
  }

  /** For how many ms frames have waited while none left. */
  stuckFor(now: number): number {
    if (now - this.#reading.at >= READING_MS) {
      const count = this.#transmitter.transmitted();
      if (count !== this.#reading.count) this.#waiting = undefined;
      this.#reading = { count, at: now };
    }
    return now - (this.#waiting?.since ?? now);
  }

  send(frame: Frame, now: number): boolean {
    const slow = this.stuckFor(now) > BURST_MS;
    const waiting = (this.#waiting ??= { since: now, count: 0, harmless: new Set() });
    const moves = movesMotor(frame);
    if (slow && moves && waiting.count >= this.#length / 2) return false;
    // Do not queue a stop or a request if the same frame is already waiting.
    const text = slow && !moves ? formatFrame(frame) : undefined;
    if (text && waiting.harmless.has(text) && now - this.#wroteAt < PROBE_MS) return true;
    if (!this.#transmitter.write(frame)) return false;

    this.#wroteAt = now;
    waiting.count++;
    if (text) waiting.harmless.add(text);
    const node = frame.id & 0xff;
    if (moves) {
      this.mayHoldMotion = true;
      this.#moving.add(node);
      waiting.harmless.clear();
    } else if (COMMANDING.has(frame.id >>> 8)) {
      this.#moving.delete(node);
      this.#lastStop.set(node, frame);
    }
    return true;
  }

  /**
   * Queues a stop behind any motion frames that may be waiting: the VESC's last stop frame, or else zero current. When
   * the queue moves again, the motion then lasts only until the queue drains, even if the driver is gone.
   */
  countermand(now: number): void {
    for (const id of this.#moving)
      this.send(this.#lastStop.get(id) ?? encodeCommand({ id, name: 'SET_CURRENT', value: 0 }), now);
  }
}
