import type { Writable } from 'node:stream';

/** How long non-urgent packets are batched. Each write takes tens of µs, during which no command is forwarded. */
const GATHER_MS = 10;

// All sockets share one flush and one timer, so that the process wakes once however many sockets are due.
const urgentBatchers: WriteBatcher[] = [];
const gatheringBatchers = new Set<WriteBatcher>();
let isFlushPlanned = false;
let gatherTimer: NodeJS.Timeout | undefined;

/** Runs `work`, then writes the urgent packets that it queued, without waiting for the next tick. */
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

/** Batches the packets for one socket into one write, and never waits for that socket. */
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

  /** An urgent packet is written as soon as the running handler returns, along with all packets queued before it. */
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

  /** Raises the backlog limit until the reader has caught up. For a burst that the reader did not cause. */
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
      // Copy packets that have to wait. Otherwise each would keep its whole read buffer in memory.
      const direct = packets.length === 1 && this.#socket.writableLength === 0;
      this.#socket.write(direct ? first : Buffer.concat(packets, bytes));
    }
    if (this.#socket.writableLength === 0) this.#allowance = 0;
  }
}
