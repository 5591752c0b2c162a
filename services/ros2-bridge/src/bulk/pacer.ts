import { Refusal, type Kind } from '@swervebus/messages';
import { Allowance, type BusBudget, type Share } from './budget.ts';

/** A longer message takes milliseconds to convert, and so goes to the converter's thread. */
const SMALL_BYTES = 16 * 1024;
const SMALL_COMMAND_BYTES = 64 * 1024;
/** Limits on non-command traffic: ms on the event loop at a stretch, and its fraction of the loop's time. */
const TURN_MS = 4;
const TIME_SHARE = 0.5;
/** If a small message seems to take longer than this, the process was stalled. */
const MAX_SMALL_MS = 10;
const RETRY_MS = 2;
const MAX_WAITING = 128;
const MAX_WAITING_LARGE = 8;
/** A small measurement that has waited this long is replaced by the next one. */
const MAX_WAIT_MS = 250;

/** The length of the payload that went to the broker, if one did. */
export type Sent = number | void;

/** One message that has not been read yet. */
export interface Parcel {
  readonly large: boolean;
  /** It returns a promise if the converter's thread has the message. */
  handle(): Sent | Promise<Sent>;
}

export interface LaneSpec {
  readonly kind: Kind;
  /** For a lane that leads to the broker. */
  readonly budget?: BusBudget;
  readonly turn: (run: () => void) => void;
  readonly fail: (error: unknown) => void;
}

/** One topic in one direction. Its messages stay in order. */
export interface Lane {
  push(parcel: Parcel): void;
  /** Drops what is waiting. */
  clear(): void;
}

interface Queue extends LaneSpec {
  waiting: (Parcel & { readonly at: number })[];
}

export function isLarge(kind: Kind, bytes: number): boolean {
  return bytes > (kind === 'command' ? SMALL_COMMAND_BYTES : SMALL_BYTES);
}

/**
 * Schedules when messages are read, so that no flood can delay a command or the e-stop. A message is handled on arrival
 * if the time and bandwidth budgets allow. Otherwise it is queued unread, and the lanes take turns.
 */
export class Pacer {
  readonly #now: () => number;
  readonly #time = new Allowance(TURN_MS, TIME_SHARE);
  /** The lanes in which something waits, in the order of their turns. */
  readonly #queues = new Set<Queue>();
  #converting?: Queue;
  #timer?: NodeJS.Timeout;

  /** Uses the real clock, because an actor's clock does not advance inside a handler. */
  constructor(now: () => number = () => performance.now()) {
    this.#now = now;
  }

  lane(spec: LaneSpec): Lane {
    const queue: Queue = { ...spec, waiting: [] };
    return {
      push: (parcel) => {
        const isInLine = this.#queues.has(queue);
        this.#enqueue(queue, parcel);
        if (!isInLine) this.#serve(queue);
        this.#retryLater();
      },
      clear: () => {
        queue.waiting = [];
        this.#queues.delete(queue);
      },
    };
  }

  #enqueue(queue: Queue, parcel: Parcel): void {
    const at = this.#now();
    // Several senders may share a topic, so a small message never replaces a large one.
    if (queue.kind === 'measurement')
      queue.waiting = queue.waiting.filter((older) =>
        older.large ? !parcel.large : at - older.at < MAX_WAIT_MS,
      );
    queue.waiting.push({ ...parcel, at });
    this.#queues.add(queue);
    const large = queue.waiting.filter((each) => each.large);
    const oldest = large.length > MAX_WAITING_LARGE ? large[0] : queue.waiting.at(-MAX_WAITING - 1);
    if (!oldest) return;
    queue.waiting = queue.waiting.filter((each) => each !== oldest);
    if (queue.kind !== 'measurement')
      queue.fail(new Refusal('messages come faster than the bus takes them, and the oldest was dropped'));
  }

  /** Handles the lane's first message if it may, and tells whether it did. */
  #serve(queue: Queue): boolean {
    const [parcel] = queue.waiting;
    const began = this.#now();
    if (!parcel || !this.#mayHandle(queue, parcel, began)) return false;
    queue.waiting.shift();
    this.#queues.delete(queue);
    if (queue.waiting.length > 0) this.#queues.add(queue);

    const spend = (sent: Sent): void => {
      if (typeof sent === 'number') queue.budget?.spend(shareOf(queue, parcel), sent, this.#now());
    };
    queue.turn(() => {
      try {
        const sent = parcel.handle();
        if (sent instanceof Promise) this.#await(queue, sent.then(spend));
        else spend(sent);
      } catch (error) {
        queue.fail(error);
      }
    });
    const tookMs = this.#now() - began;
    if (!isUrgent(queue, parcel))
      this.#time.spend(parcel.large ? tookMs : Math.min(tookMs, MAX_SMALL_MS), began);
    return true;
  }

  #mayHandle(queue: Queue, parcel: Parcel, now: number): boolean {
    if (this.#converting && (parcel.large || this.#converting === queue)) return false;
    if (queue.budget && !queue.budget.allows(shareOf(queue, parcel), now)) return false;
    return isUrgent(queue, parcel) || this.#time.isLeft(now);
  }

  #await(queue: Queue, converted: Promise<void>): void {
    this.#converting = queue;
    void converted
      .catch((error: unknown) => queue.turn(() => queue.fail(error)))
      .finally(() => (this.#converting = undefined));
  }

  #retryLater(): void {
    if (this.#queues.size === 0 || this.#timer) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      while (this.#serveRound());
      this.#retryLater();
    }, RETRY_MS).unref();
  }

  #serveRound(): boolean {
    const commandsFirst = [...this.#queues].toSorted(
      (a, b) => Number(b.kind === 'command') - Number(a.kind === 'command'),
    );
    return commandsFirst.map((queue) => this.#serve(queue)).includes(true);
  }
}

function isUrgent({ kind }: Queue, { large }: Parcel): boolean {
  return kind === 'command' && !large;
}

/** A large command must not wait for the budget that a camera frame used up, nor starve the small commands. */
function shareOf({ kind }: Queue, { large }: Parcel): Share {
  if (kind === 'command') return large ? 'small' : 'command';
  return large ? 'large' : 'small';
}
