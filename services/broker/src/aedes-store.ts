import { Readable } from 'node:stream';
import type { Client } from 'aedes';

interface Numbered {
  readonly messageId: number;
}

const nothing = async (): Promise<void> => {};
const emptyStream = (): Readable => Readable.from([]);

/**
 * Aedes's `persistence`: all that it would keep beside its client objects. Only the ids of unfinished QoS 2
 * handshakes are kept, by which it knows a message that is sent again.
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

  // A will lives in its client object. A stored copy is for the other brokers of a cluster, and Aedes publishes it
  // once this broker's heartbeat looks old, as it also does when the time of day is set forward.
  readonly putWill = nothing;
  readonly delWill = nothing;
  readonly streamWill = emptyStream;

  // Retained keeps these.
  readonly storeRetained = nothing;
  readonly createRetainedStreamCombi = emptyStream;

  // Every session is clean, so nothing waits for a client that is away.
  readonly cleanSubscriptions = nothing;
  readonly subscriptionsByTopic = async (): Promise<never[]> => [];
  readonly outgoingEnqueueCombi = nothing;
  readonly outgoingClearMessageId = nothing;
  readonly outgoingStream = emptyStream;
}
