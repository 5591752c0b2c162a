import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { freePort, until } from './process.ts';

export interface WireFrame {
  /** As candump writes it: `00000346#00000BB8`. */
  readonly text: string;
  readonly packet: number;
  readonly node: number;
  /** The first four bytes as a signed number. */
  readonly value: number;
  /** performance.now() on arrival. */
  readonly at: number;
}

export const DRIVE_IDS = [70, 72, 74, 76];
export const STEER_IDS = [71, 73, 75, 77];
/** Packet numbers, from the VESC firmware. */
export const PACKET = {
  duty: 0,
  current: 1,
  brake: 2,
  rpm: 3,
  position: 4,
  faultRequest: 8,
  fullBrake: 11,
  handbrake: 12,
} as const;

/**
 * The CAN wire, as an slcan adapter on TCP. It keeps what the driver sends, and shares no code with the product.
 * Given the simulator's port it passes everything on, both ways.
 */
export class Wire {
  frames: WireFrame[] = [];
  /** Lines that are not frames, such as the adapter's set-up. */
  readonly otherLines: string[] = [];
  readonly sockets = new Set<Socket>();
  port = 0;
  readonly #server: Server;

  constructor(simulatorPort?: number) {
    this.#server = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket);
      socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
      let partial = '';
      socket.on('data', (chunk) => {
        const lines = (partial + chunk.toString('latin1')).split('\r');
        partial = lines.pop()!;
        for (const line of lines) this.#record(line);
      });
      if (simulatorPort === undefined) return;
      const simulator = connect({ port: simulatorPort, host: '127.0.0.1', noDelay: true });
      simulator.on('error', () => {}).on('close', () => socket.destroy());
      socket.on('close', () => simulator.destroy());
      socket.pipe(simulator).pipe(socket);
    });
  }

  get url(): string {
    return `slcan+tcp://127.0.0.1:${this.port}`;
  }

  /** Listens, again on the same port after `down`. */
  async up(): Promise<this> {
    this.port ||= await freePort();
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    return this;
  }

  async down(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  /** Sends the driver a frame, written as candump does. */
  send(frame: string): void {
    const [id, data = ''] = frame.split('#');
    for (const socket of this.sockets) socket.write(`T${id}${data.length / 2}${data}\r`);
  }

  since(time: number): WireFrame[] {
    return this.frames.slice(this.frames.findLastIndex(({ at }) => at < time) + 1);
  }

  /** Waits for a frame, given as text or as a test, that arrives from `since` on. */
  next(wanted: string | ((frame: WireFrame) => boolean), since = performance.now()): Promise<WireFrame> {
    const test = typeof wanted === 'string' ? (frame: WireFrame) => frame.text === wanted : wanted;
    return until(() => this.since(since).find(test), `the frame ${String(wanted)}`);
  }

  /** Waits until every drive motor has had a brake frame, and returns when the last got its first. */
  async braked(since = performance.now()): Promise<number> {
    const isBrake = (id: number) => (frame: WireFrame) =>
      frame.node === id &&
      (frame.packet === PACKET.brake || frame.packet === PACKET.fullBrake) &&
      frame.value > 0;
    const frames = await Promise.all(DRIVE_IDS.map((id) => this.next(isBrake(id), since)));
    return Math.max(...frames.map(({ at }) => at));
  }

  /** The frames from `since` on that would turn a drive motor. */
  driving(since: number): WireFrame[] {
    const turning: number[] = [PACKET.duty, PACKET.current, PACKET.rpm, 10];
    return this.since(since).filter(
      ({ node, packet, value }) => DRIVE_IDS.includes(node) && turning.includes(packet) && value !== 0,
    );
  }

  #record(line: string): void {
    if (!line.startsWith('T')) return void this.otherLines.push(line);
    const [id, data] = [line.slice(1, 9), line.slice(10)];
    this.frames.push({
      text: `${id}#${data}`,
      packet: parseInt(id.slice(0, 6), 16),
      node: parseInt(id.slice(6), 16),
      value: parseInt(data.slice(0, 8), 16) | 0,
      at: performance.now(),
    });
  }
}
