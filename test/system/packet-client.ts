import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { generate, parser, type IPublishPacket, type Packet } from 'mqtt-packet';
import { onTestFinished } from 'vitest';
import { until } from '../harness/index.ts';

export const publish = (
  topic: string,
  payload: string | Buffer,
  more: Partial<IPublishPacket> = {},
): Packet => ({
  cmd: 'publish',
  topic,
  payload,
  qos: 0,
  retain: false,
  dup: false,
  messageId: 1,
  ...more,
});

export const subscribe = (...filters: (string | [string, 0 | 1 | 2])[]): Packet => ({
  cmd: 'subscribe',
  messageId: 1,
  subscriptions: filters.map((each) =>
    typeof each === 'string' ? { topic: each, qos: 0 } : { topic: each[0], qos: each[1] },
  ),
});

export const hello = (fields: object = {}): Packet => ({ cmd: 'connect', clientId: '', ...fields });

/** A client that sends only the packets that it is given, and writes down what it gets, a line for each packet. */
export class PacketClient {
  readonly socket: Socket;
  readonly #lines: string[] = [];
  #pongs = 0;

  constructor(port: number, localAddress?: string) {
    const packets = parser().on('packet', (packet) => {
      if (packet.cmd === 'pingresp') this.#pongs++;
      else this.#lines.push(describe(packet));
    });
    this.socket = connect({ port, host: '127.0.0.1', localAddress, noDelay: true })
      .on('data', (chunk) => packets.parse(chunk))
      .on('error', () => {})
      .on('close', () => this.#lines.push('closed'));
    onTestFinished(() => void this.socket.destroy());
  }

  /** Sends packets in one write, a string being bytes in hex. Gives all that came until a ping after them was answered. */
  async send(...packets: (Packet | string)[]): Promise<string[]> {
    const before = this.#pongs;
    const bytes = [...packets, 'c000'].map((each) =>
      typeof each === 'string' ? Buffer.from(each, 'hex') : generate(each),
    );
    this.socket.write(Buffer.concat(bytes));
    await until(() => this.#pongs > before || this.socket.closed, 'an answer to a ping');
    await new Promise(setImmediate);
    return this.#lines.splice(0);
  }

  /** Waits for anything at all. */
  async next(): Promise<string[]> {
    await until(() => this.#lines.length > 0, 'a packet');
    return this.#lines.splice(0);
  }

  /** Hangs up with no DISCONNECT, and waits until the broker has noticed. */
  async vanish(): Promise<void> {
    await once(this.socket.end(), 'close');
  }
}

function describe(packet: Packet): string {
  switch (packet.cmd) {
    case 'connack':
      return `connack ${packet.returnCode}${packet.sessionPresent ? ' session' : ''}`;
    case 'suback':
      return `suback ${packet.granted.map(Number).join(' ')}`;
    case 'publish':
      return `${packet.topic}=${String(packet.payload)} q${packet.qos}${packet.retain ? ' retained' : ''}`;
    default:
      return `${packet.cmd} ${packet.messageId}`;
  }
}
