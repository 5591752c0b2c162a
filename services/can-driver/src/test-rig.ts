// A driver in virtual time, with VESCs that speak the firmware's frames and share no code with the product.
import { memoryStore, OfflineBus, VirtualClock } from '@swervebus/bus';
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import type { SafetyState } from '@swervebus/messages';
import type { Frame } from '@swervebus/vesc';
import { canDriver, type PortEvents } from './index.ts';

export const DRIVE_IDS: readonly number[] = [70, 72, 74, 76];
export const STEER_IDS: readonly number[] = [71, 73, 75, 77];
const PACKETS: Readonly<Record<number, readonly [name: string, scale: number]>> = {
  0: ['duty', 1e5],
  1: ['current', 1e3],
  2: ['brake', 1e3],
  3: ['rpm', 1],
  4: ['position', 1e6],
  11: ['full brake', 1e5],
};
const STEP_MS = 10;

export interface FakeVesc {
  powered: boolean;
  deg: number;
  erpm: number;
  fault: number;
  killed: boolean;
  /** The id in its answers. A dual board's second motor uses the first motor's id. */
  answersAs: number;
}

export interface Sent {
  readonly id: number;
  /** Such as `rpm 3000` or `position 180`. */
  readonly text: string;
  readonly at: number;
}

export class Rig {
  readonly clock: VirtualClock = new VirtualClock();
  readonly vescs: Map<number, FakeVesc> = new Map();
  readonly sent: Sent[] = [];
  readonly errors: string[] = [];
  /** What goes out every 50 ms, by a name of the test's choosing: a topic and its payload. */
  readonly streams: Map<string, readonly [string, unknown]> = new Map();
  state?: SafetyState;
  /** While false, no message gets through, as with a broker that is frozen. */
  brokerUp: boolean = true;
  events?: PortEvents;
  readonly #draft: ConfigDraft;
  readonly #store = memoryStore();
  #bus?: OfflineBus;

  constructor(draft: ConfigDraft = {}, powered: boolean = true) {
    this.#draft = draft;
    for (const id of [...DRIVE_IDS, ...STEER_IDS, ...(draft.can?.motors ?? []).map((motor) => motor.id)])
      this.vescs.set(id, { powered, deg: 180, erpm: 0, fault: 0, killed: false, answersAs: id });
    this.restartDriver();
  }

  /** The old driver's frames and messages go nowhere from now on, as if it had been killed. */
  restartDriver(): void {
    const bus = (this.#bus = new OfflineBus(makeConfig(this.#draft), this.clock));
    const isCurrent = (): boolean => this.#bus === bus;
    const port = {
      label: 'test',
      open: (events: PortEvents): void => (this.events = events).onUp(),
      send: (frame: Frame): boolean => (isCurrent() && this.#receive(frame), true),
      close: (): Promise<void> => Promise.resolve(),
    };
    bus.add(canDriver(port), {
      store: { ...this.#store, save: (state) => isCurrent() && this.#store.save(state) },
      divert: (topic, payload) => {
        if (!isCurrent()) return;
        if (topic === 'safety/state') this.state = JSON.parse(payload);
        if (topic === 'errors') this.errors.push(JSON.parse(payload).cause);
        if (topic === 'safety/shut_out') this.clock.after(1, () => this.publish(topic, payload));
      },
    });
  }

  vesc(id: number): FakeVesc {
    const vesc = this.vescs.get(id);
    if (!vesc) throw new Error(`no VESC ${id}`);
    return vesc;
  }

  /** Firmware 5 sends no boot notice. */
  power(on: boolean, bootNotice: boolean = true): void {
    for (const [id, vesc] of this.vescs) {
      if (on && !vesc.powered && bootNotice) this.hear(57, id, [0x36, 0x30]);
      vesc.powered = on;
    }
  }

  publish(topic: string, payload: unknown, retained: boolean = false): void {
    const value: unknown = typeof payload === 'function' ? payload() : payload;
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    if (this.brokerUp) this.#bus?.deliver(topic, Buffer.from(text), retained);
  }

  hear(packet: number, node: number, data: Iterable<number>): void {
    this.events?.onFrame({ id: packet * 256 + node, data: Uint8Array.from(data) });
  }

  /** Lets time pass, and returns the different commands that each VESC got meanwhile. */
  run(ms: number): (id: number) => string[] {
    const from = this.sent.length;
    for (let done = 0; done < ms; done += STEP_MS) {
      const now = this.clock.now();
      if (now % 20 === 0) this.#sendStatus();
      if (now % 50 === 0) for (const [topic, payload] of this.streams.values()) this.publish(topic, payload);
      this.clock.advance(STEP_MS);
    }
    const sent = this.sent.slice(from);
    return (id) => [...new Set(sent.filter((each) => each.id === id).map(({ text }) => text))];
  }

  #sendStatus(): void {
    for (const [id, { powered, deg, erpm }] of this.vescs) {
      if (!powered) continue;
      const [speed, position] = [Buffer.alloc(8), Buffer.alloc(8)];
      speed.writeInt32BE(erpm);
      position.writeInt16BE(deg * 50, 6);
      this.hear(9, id, speed);
      this.hear(16, id, position);
      this.hear(27, id, [0, 0, 0, 0, 0, 240, 0, 0]);
    }
  }

  #receive(frame: Frame): void {
    const [packet, id] = [frame.id >> 8, frame.id & 0xff];
    const data = Buffer.from(frame.data);
    const [name, scale = 1] = PACKETS[packet] ?? [];
    if (name) this.sent.push({ id, text: `${name} ${data.readInt32BE() / scale}`, at: this.clock.now() });
    const vesc = this.vescs.get(id);
    if (packet !== 8 || data.length < 7 || !vesc?.powered) return;
    const value = data.readUInt32BE(3) === 1 << 15 ? vesc.fault : Number(vesc.killed) << 1;
    this.clock.after(1, () =>
      this.hear(8, data.readUInt8(), [vesc.answersAs, 1, ...data.subarray(2), value]),
    );
  }
}

/** A `can_msg` for all four wheels, as swerve-control would send it. */
export function wheels(rpm: number, deg: number = 180, source?: string): object {
  const lines = DRIVE_IDS.flatMap((id) => [
    `${id} CAN_PACKET_SET_RPM ${rpm} float`,
    `${id + 1} CAN_PACKET_SET_POS ${deg} float`,
  ]);
  return { data: lines.join('\n'), meta: source === undefined ? undefined : { source } };
}
