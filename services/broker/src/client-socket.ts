import { Duplex } from 'node:stream';
import { messageOf } from '@swervebus/bus';
import {
  Framer,
  thenFlush,
  WriteBatcher,
  readPlainPublish,
  type Message,
  type QoS,
} from '@swervebus/bus/wire';
import type { BrokerLimits } from '@swervebus/config';
import { generate } from 'mqtt-packet';
import { ReadThrottle } from './read-throttle.ts';
import type { Rights } from './rights.ts';

/** The size limit for every packet but PUBLISH, and for all packets before the client is admitted. */
const MAX_CONTROL_BYTES = 16 * 1024;
const CLOSE_TIMEOUT_MS = 500;
const MAX_MESSAGE_ID = 0xffff;

/** What is known of a client once it has been let in. */
export interface Session {
  readonly clientId: string;
  /** The service that its client id names, if any. */
  readonly service: string;
  readonly rights: Rights;
  readonly isWatcher: boolean;
  /** Another broker, which is not sent its own messages and is told which were retained. */
  readonly isBridge: boolean;
  readonly keepAliveMs: number;
}

/** Totals over all connections. */
export type Traffic = Record<'packetsReceived' | 'packetsSent' | 'bytesReceived' | 'bytesSent', number>;

export interface ClientSocketParts {
  readonly limits: BrokerLimits;
  readonly traffic: Traffic;
  /** Monotonic ms. Each call also checks whether the broker has stalled. */
  now(): number;
  onPublish(from: ClientSocket, message: Message, waitedMs: number): void;
  report(about: ClientSocket, problem: string): void;
}

/**
 * One client's socket, as Aedes sees it. This class sits between the real socket and Aedes to enforce the limits. It
 * also routes QoS 0 messages past Aedes: they are nearly all the traffic, and are forwarded as raw bytes.
 */
export class ClientSocket extends Duplex {
  readonly address: string;
  readonly throttle: ReadThrottle;
  session?: Session;
  heardAt: number;
  /** The client has sent a command, so it is more than a watcher, whatever it subscribes to. */
  sendsCommands = false;
  readonly #socket: Duplex;
  readonly #parts: ClientSocketParts;
  readonly #framer: Framer;
  readonly #batcher: WriteBatcher;
  /** Packets are held back while `connecting`, or Aedes would take a second packet before finishing with CONNECT. */
  #state: 'new' | 'connecting' | 'connected' = 'new';
  /** Aedes has asked for a packet, and there was none. */
  #idle = true;
  #hungUp = false;
  #messageId = 0;

  constructor(socket: Duplex, address: string, parts: ClientSocketParts) {
    super();
    const { limits } = parts;
    this.address = address;
    this.#socket = socket;
    this.#parts = parts;
    this.heardAt = parts.now();
    this.throttle = new ReadThrottle(limits.messages_per_s);
    this.#framer = new Framer((isPublish) =>
      isPublish && this.session ? limits.packet_bytes : MAX_CONTROL_BYTES,
    );
    this.#batcher = new WriteBatcher(socket, limits.backlog_bytes, () =>
      this.disconnect(`it reads too slowly, and is over ${limits.backlog_bytes} bytes behind`),
    );

    socket.on('data', (chunk: Buffer) => {
      parts.traffic.bytesReceived += chunk.length;
      this.#framer.push(chunk);
      this.throttle.heard();
      thenFlush(() => this.#wake());
      if (!this.#idle) socket.pause();
    });
    const onHangUp = (): void => {
      this.#hungUp = true;
      this.#wake();
    };
    socket.on('end', onHangUp).on('close', onHangUp);
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code?.startsWith('WS_ERR')) this.disconnect(error.message);
    });
  }

  /** Sessions end with their connection, so even at QoS 1 or 2 a message is never sent twice. */
  send({ topic, payload }: Message, retain: boolean, qos: QoS): void {
    this.#messageId = (this.#messageId % MAX_MESSAGE_ID) + 1;
    const messageId = this.#messageId;
    this.sendPacket(generate({ cmd: 'publish', topic, payload, qos, retain, messageId, dup: false }), true);
  }

  /** What is not urgent is gathered for a few ms. */
  sendPacket(packet: Buffer, urgent: boolean): void {
    this.#parts.traffic.packetsSent++;
    this.#parts.traffic.bytesSent += packet.length;
    this.#batcher.add(packet, urgent);
  }

  /** Raises the client's backlog limit until it has caught up. For a burst that the client did not cause. */
  allowBacklog(bytes: number): void {
    this.#batcher.allow(bytes);
  }

  connected(): void {
    this.#state = 'connected';
  }

  /** Ends the connection and logs why. MQTT 3.1.1 has no way to tell the client. */
  disconnect(why: string): void {
    if (this.destroyed) return;
    this.destroy();
    this.#parts.report(this, `disconnected: ${why}`);
  }

  stalled(since: number): void {
    this.throttle.fellBehind(since);
    if (this.#idle) this.throttle.drained();
  }

  /** Aedes calls this when it is done with a packet, so a client's packets take effect in their order. */
  override read(size?: number): Buffer | null {
    // A stream reads 0 bytes from itself when it gets a listener.
    if (size === 0 || this.#state === 'connecting') return null;
    try {
      return this.#nextForAedes();
    } catch (error) {
      this.disconnect(messageOf(error));
      return null;
    }
  }

  /**
   * Aedes corks once for each packet, which it then writes in pieces. The batcher already gathers writes, and a
   * real cork would let later messages overtake Aedes's answers.
   */
  override cork(): void {
    this.#parts.traffic.packetsSent++;
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    this.#parts.traffic.bytesSent += chunk.length;
    this.#batcher.add(chunk, true);
    done();
  }

  override _destroy(_error: Error | null, done: (error: null) => void): void {
    const socket = this.#socket;
    socket.removeAllListeners('data');
    this.#batcher.flush();
    socket.end(() => socket.destroy());
    setTimeout(() => socket.destroy(), CLOSE_TIMEOUT_MS).unref();
    done(null);
  }

  #nextForAedes(): Buffer | null {
    const now = this.#parts.now();
    this.#idle = false;
    while (!this.destroyed) {
      const pauseMs = this.throttle.pauseMs(now);
      if (pauseMs > 0) return this.#slowDown(now, pauseMs);
      const packet = this.#framer.next();
      if (!packet) return this.#awaitData();
      this.heardAt = now;
      this.#parts.traffic.packetsReceived++;
      if (this.#state === 'new') this.#state = 'connecting';
      const message = this.#state === 'connected' ? readPlainPublish(packet) : undefined;
      // The cost is in messages. A packet that Aedes has to answer takes about five times as long as a plain one.
      this.throttle.spend((message ? 1 : 5) + packet.length / 1024);
      if (!message) return packet;
      this.#parts.onPublish(this, message, this.throttle.waitedMs(now));
    }
    return null;
  }

  #slowDown(now: number, pauseMs: number): null {
    this.#parts.report(
      this,
      `slowed down: it sends over ${this.#parts.limits.messages_per_s} messages a second`,
    );
    this.throttle.fellBehind(now);
    this.heardAt = now + pauseMs;
    setTimeout(() => this.emit('readable'), pauseMs).unref();
    return null;
  }

  #awaitData(): null {
    this.#idle = true;
    if (this.#hungUp) this.destroy();
    else if (this.#socket.isPaused()) this.#socket.resume();
    this.throttle.drained();
    return null;
  }

  #wake(): void {
    if (this.#idle) this.emit('readable');
  }
}
