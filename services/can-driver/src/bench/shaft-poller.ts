import { encodeMessage, getShaft, MessageReader, type Frame } from '@swervebus/vesc';
import type { BenchNode } from './node.ts';

/** ms between two questions to a VESC. One that sends status messages is asked only for its fault. */
const PERIOD_MS = { moving: 10, mute: 80, talkative: 200 };
const ANSWER_MS = 20;

/**
 * Polls the VESCs on the bench, whose status messages may be off. The frames of a long answer do not name their sender,
 * so it polls one VESC at a time.
 */
export class ShaftPoller {
  readonly #hostId: number;
  readonly #nodes: ReadonlyMap<number, BenchNode>;
  readonly #send: (frame: Frame) => boolean;
  readonly #reader: MessageReader;
  readonly #askedAt = new WeakMap<BenchNode, number>();
  #waitUntil = -Infinity;

  constructor(hostId: number, nodes: ReadonlyMap<number, BenchNode>, send: (frame: Frame) => boolean) {
    this.#hostId = hostId;
    this.#nodes = nodes;
    this.#send = send;
    this.#reader = new MessageReader(hostId);
  }

  /** Asks the VESC that is most overdue, if any is. */
  poll(movingIds: readonly number[], now: number): void {
    if (now < this.#waitUntil) return;
    let next: { node: BenchNode; dueAt: number } | undefined;
    for (const node of this.#nodes.values()) {
      const pace = node.sendsStatus ? 'talkative' : movingIds.includes(node.id) ? 'moving' : 'mute';
      const dueAt = (this.#askedAt.get(node) ?? -Infinity) + PERIOD_MS[pace];
      if (dueAt <= now && (!next || dueAt < next.dueAt)) next = { node, dueAt };
    }
    if (!next) return;
    this.#askedAt.set(next.node, now);
    this.#waitUntil = now + ANSWER_MS;
    if (encodeMessage(next.node.id, this.#hostId, getShaft.message).every(this.#send)) next.node.vesc.asked();
  }

  hear(frame: Frame): void {
    const received = this.#reader.read(frame);
    const shaft = received?.kind === 'message' ? getShaft.decode(received.bytes) : undefined;
    if (!shaft) return;
    this.#waitUntil = -Infinity;
    this.#nodes.get(shaft.id)?.hearShaft(shaft);
  }
}
