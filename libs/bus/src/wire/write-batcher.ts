import type { Writable } from 'node:stream';

/** How long what is not urgent is gathered. Each write costs tens of µs, in which no command can be passed on. */
const GATHER_MS = 10;

// All sockets of the process share one flush and one timer, so that it wakes once however many are due.
const urgentBatchers: WriteBatcher[] = [];
const gatheringBatchers = new Set<WriteBatcher>();
let isFlushPlanned = false;
let gatherTimer: NodeJS.Timeout | undefined;

/** Runs `work`, and writes whatever it made urgent as soon as it returns. That is sooner than the next tick. */
export function thenFlush(work: () => void): void {
  isFlushPlanned = true;
  try {
    work();
  } finally {
    flushUrgent();
  }
}

function flushUrgent(): void {
  isFlushPlanned = false;
  for (let batcher; (batcher = urgentBatchers.shift());) batcher.flush();
}

function flushGathered(): void {
  gatherTimer = undefined;
  for (const batcher of gatheringBatchers) batcher.flush();
}

/** Gathers what is due to one socket into one write, and never waits for that socket. */
export class WriteBatcher {
  readonly #socket: Writable;
  readonly #maxBacklog: number;
  readonly #onOverflow: () => void;
  #packets: Buffer[] = [];
  #bytes = 0;
  #allowance = 0;
  #urgent = false;

  constructor(socket: Writable, maxBacklog: number, onOverflow: () => void) {
    this.#socket = socket;
    this.#maxBacklog = maxBacklog;
    this.#onOverflow = onOverflow;
  }

  /** What is urgent is written as soon as the running handler has returned, with all that came before it. */
  add(packet: Buffer, urgent: boolean): void {
    const backlog = this.#socket.writableLength + this.#bytes;
    if (backlog > this.#maxBacklog + this.#allowance) return this.#onOverflow();
    this.#packets.push(packet);
    this.#bytes += packet.length;
    if (this.#urgent) return;
    if (urgent) {
      this.#urgent = true;
      urgentBatchers.push(this);
      if (!isFlushPlanned) process.nextTick(flushUrgent);
      isFlushPlanned = true;
    } else if (this.#packets.length === 1) {
      gatheringBatchers.add(this);
      gatherTimer ??= setTimeout(flushGathered, GATHER_MS);
    }
  }

  /** Raises the limit until the reader has caught up, for a burst that is not its fault. */
  allow(bytes: number): void {
    this.#allowance = Math.max(this.#allowance, bytes);
  }

  flush(): void {
    const [packets, bytes] = [this.#packets, this.#bytes];
    this.#packets = [];
    this.#bytes = 0;
    this.#urgent = false;
    gatheringBatchers.delete(this);
    const [first] = packets;
    if (first && this.#socket.writable) {
      // Bytes that have to wait are copied, or each would keep alive everything that was read with it.
      const direct = packets.length === 1 && this.#socket.writableLength === 0;
      this.#socket.write(direct ? first : Buffer.concat(packets, bytes));
    }
    if (this.#socket.writableLength === 0) this.#allowance = 0;
  }
}
