import { Readable } from 'node:stream';
import type { Client } from 'aedes';

interface Numbered {
  readonly messageId: number;
}

const nothing = async (): Promise<void> => {};
const emptyStream = (): Readable => Readable.from([]);

/**
 * Aedes's `persistence`, the store for everything outside its client objects. This one keeps only the ids of unfinished
 * QoS 2 handshakes, by which Aedes recognises a resent message.
 */
export class AedesStore {
  /** Filed under the client object, so they cannot outlive its connection. */
  readonly #unreleased = new WeakMap<Client, Set<number>>();

  readonly setup = nothing;

  async incomingStorePacket(client: Client, { messageId }: Numbered): Promise<void> {
    this.#unreleased.set(client, (this.#unreleased.get(client) ?? new Set<number>()).add(messageId));
  }

  async incomingGetPacket(client: Client, packet: Numbered): Promise<Numbered> {
    if (this.#unreleased.get(client)?.has(packet.messageId)) return packet;
    throw new Error('no such packet');
  }

  async incomingDelPacket(client: Client, { messageId }: Numbered): Promise<void> {
    this.#unreleased.get(client)?.delete(messageId);
  }

  // Wills are not stored, since each client object holds its own. A stored copy is meant for other brokers in a
  // cluster. Aedes publishes that copy when this broker's heartbeat looks old, which also happens if the clock is set
  // forward.
  readonly putWill = nothing;
  readonly delWill = nothing;
  readonly streamWill = emptyStream;

  // The class Retained keeps the retained messages instead.
  readonly storeRetained = nothing;
  readonly createRetainedStreamCombi = emptyStream;

  // Every session is clean, so nothing waits for a client that is away.
  readonly cleanSubscriptions = nothing;
  readonly subscriptionsByTopic = async (): Promise<never[]> => [];
  readonly outgoingEnqueueCombi = nothing;
  readonly outgoingClearMessageId = nothing;
  readonly outgoingStream = emptyStream;
}
