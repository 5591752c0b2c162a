import type { Cancel, Clock } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import {
  decodeReport,
  encodeMessage,
  MessageReader,
  ping,
  type Frame,
  type Query,
  type Received,
} from '@swervebus/vesc';

export const TRIES = 3;
/** A VESC queues only 50 frames, and commands must get through meanwhile. So frames go out a few at a time. */
const PACE = { frames: 4, leastGapMs: 4, shareOfBus: 0.25, bitsPerFrame: 150 };
/** After the last pong, how long a second VESC with the same id gets to answer too. */
const ECHO_MS = 15;
const LONGEST_WAIT_MS = 2000;

const MISHAPS = {
  silence: 'no answer came',
  'lost-piece': 'a piece of the answer was lost',
  'wrong-crc': 'the answer had a wrong CRC',
  'not-sent': 'the CAN link took no more frames',
};

export class NoAnswer extends Error {}

export interface Answered<Answer> {
  readonly answer: Answer;
  /** The id that the answer came from. A dual board answers for both motors under its first motor's id. */
  readonly board: number;
}

export interface Asking<Answer> {
  /** Whether an answer is from the VESC that was asked, and not a late one from another. */
  readonly isOwn: (answered: Answered<Answer>) => boolean;
  readonly tries?: number;
  readonly waitMs?: number;
}

/** Who answered a ping. */
export interface Found {
  readonly ids: readonly number[];
  /** Ids that more than one VESC answers to. */
  readonly shared: readonly number[];
}

/**
 * Requests to VESCs, and their answers. The frames of a long answer do not name their sender, so await each request
 * before making the next.
 */
export class Conversation {
  readonly #clock: Pick<Clock, 'after'>;
  readonly #send: (frame: Frame) => boolean;
  readonly #hostId: number;
  readonly #waitMs: number;
  readonly #gapMs: number;
  #listener?: (frame: Frame) => void;

  constructor(clock: Pick<Clock, 'after'>, send: (frame: Frame) => boolean, { can, safety }: Config) {
    const frameMs = (1000 * PACE.bitsPerFrame) / can.bitrate;
    this.#clock = clock;
    this.#send = send;
    this.#hostId = can.host_id;
    // The longest answer has 82 frames.
    this.#waitMs = Math.min(safety.vesc_timeout_ms / 2, LONGEST_WAIT_MS) + 100 * frameMs;
    this.#gapMs = Math.max(PACE.leastGapMs, (PACE.frames * frameMs) / PACE.shareOfBus);
  }

  /** Give it every frame on the bus. */
  hear(frame: Frame): void {
    if ((frame.id & 0xff) === this.#hostId) this.#listener?.(frame);
  }

  pause(ms: number): Promise<void> {
    return new Promise((resolve) => this.#clock.after(ms, resolve));
  }

  /** Pings each id twice, so that one lost or late frame misleads nobody. */
  async find(ids: readonly number[]): Promise<Found> {
    const rounds = [await this.#countPongs(ids), await this.#countPongs(ids)];
    return {
      ids: ids.filter((id) => rounds.some((pongs) => pongs.has(id))),
      shared: ids.filter((id) => rounds.every((pongs) => (pongs.get(id) ?? 0) > 1)),
    };
  }

  /** Asks again after a mishap. In the end it rejects with a NoAnswer that says what went wrong. */
  async ask<Answer>(id: number, query: Query<Answer>, asking: Asking<Answer>): Promise<Answered<Answer>> {
    const { tries = TRIES } = asking;
    const mishaps = new Set<string>();
    for (let tried = 0; tried < tries; tried++) {
      const result = await this.#askOnce(id, query, asking);
      if (typeof result !== 'string') return result;
      mishaps.add(MISHAPS[result]);
    }
    throw new NoAnswer([...mishaps].join(', or ') + (tries > 1 ? `, in each of ${tries} tries` : ''));
  }

  #askOnce<Answer>(
    id: number,
    query: Query<Answer>,
    { isOwn, waitMs = 0 }: Asking<Answer>,
  ): Promise<Answered<Answer> | keyof typeof MISHAPS> {
    const reader = new MessageReader(this.#hostId);
    const judge = (received: Received): Answered<Answer> | keyof typeof MISHAPS | undefined => {
      const board = received.sender;
      if (board !== id && board !== id - 1) return undefined;
      if (received.kind === 'damaged') return received.by;
      const answer = query.decode(received.bytes);
      return answer !== undefined && isOwn({ answer, board }) ? { answer, board } : undefined;
    };
    return new Promise((resolve) => {
      const end = this.#exchange(encodeMessage(id, this.#hostId, query.message), this.#waitMs + waitMs, {
        onTimeout: (sentAll) => resolve(sentAll ? 'silence' : 'not-sent'),
        onFrame(frame) {
          const received = reader.read(frame);
          const result = received && judge(received);
          if (result === undefined) return;
          end();
          resolve(result);
        },
      });
    });
  }

  #countPongs(ids: readonly number[]): Promise<Map<number, number>> {
    const pongs = new Map<number, number>();
    const pings = ids.map((id) => ping(id, this.#hostId));
    return new Promise((resolve) => {
      const end = this.#exchange(pings, this.#waitMs, {
        onTimeout: () => resolve(pongs),
        onFrame: (frame) => {
          const report = decodeReport(frame, this.#hostId);
          if (report?.kind !== 'pong' || !ids.includes(report.id)) return;
          pongs.set(report.id, (pongs.get(report.id) ?? 0) + 1);
          if (pongs.size === ids.length) this.#clock.after(ECHO_MS, () => (end(), resolve(pongs)));
        },
      });
    });
  }

  /** Sends the frames at a limited rate. Listens until it is cancelled, or until `waitMs` after the last frame. */
  #exchange(
    frames: readonly Frame[],
    waitMs: number,
    { onFrame, onTimeout }: { onFrame: (frame: Frame) => void; onTimeout: (sentAll: boolean) => void },
  ): Cancel {
    let cancelTimer: Cancel;
    const end = (): void => {
      cancelTimer();
      if (this.#listener === onFrame) this.#listener = undefined;
    };
    const sendFrom = (first: number): void => {
      const next = first + PACE.frames;
      // Stop at the first rejected frame, so that a VESC never acts on a message with a gap.
      const sent = frames.slice(first, next).every((frame) => this.#send(frame));
      cancelTimer =
        sent && next < frames.length
          ? this.#clock.after(this.#gapMs, () => sendFrom(next))
          : this.#clock.after(sent ? waitMs : this.#waitMs, () => (end(), onTimeout(sent)));
    };
    this.#listener = onFrame;
    // Start from a timer, since the caller may be running outside the actor's handlers.
    cancelTimer = this.#clock.after(0, () => sendFrom(0));
    return end;
  }
}
