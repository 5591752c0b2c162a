import { DRIVE_IDS, sleep, type Probe } from '../harness/index.ts';
import type { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import type { Command } from './checker.ts';

export type Input = 'pad' | 'cmd_vel';
/** How an e-stop is set: with a pad's button, with this text on its topic, or by this function. */
export type EstopWay = 'button' | 'other-pad' | { readonly payload: string } | (() => void);
export const BY_TOPIC: EstopWay = { payload: '{"data":true}' };

const TICK_MS = 25;
/** Speeds climb by this step and then start over, so each is used once in half a minute. */
const SPEEDS = { lowest: 1200, step: 4, count: 1200 };
const DEAD_ZONE = 0.1;
const MAX_RPM = 6000;
/** m/s for one ERPM, with 7 pole pairs, a gear of 6 and a wheel radius of 0.1 m. */
const METRES_PER_S = (2 * Math.PI * 0.1) / (60 * 7 * 6);

const speedLines = (rpm: number) =>
  DRIVE_IDS.map((id) => `${id} CAN_PACKET_SET_RPM ${rpm}.0 float`).join('\n');

/** Drives straight ahead at a speed that keeps changing, so that a frame on the wire tells when it was asked for. */
export class Operator {
  readonly commands: Command[] = [];
  input: Input = 'pad';
  /** `absent` sends nothing at all, as a program that has hung. */
  #state: 'driving' | 'resting' | 'absent' = 'resting';
  #defiant = false;
  #ticks = 0;
  readonly #pad: FifoPad;
  readonly #otherPad: FifoPad;
  readonly #base: Probe;
  readonly #onboard: Probe;
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);

  constructor(pad: FifoPad, otherPad: FifoPad, base: Probe, onboard: Probe) {
    this.#pad = pad;
    this.#otherPad = otherPad;
    this.#base = base;
    this.#onboard = onboard;
  }

  drive(input = this.input): void {
    if (input !== this.input) this.rest();
    this.input = input;
    this.#become('driving');
  }

  rest(): void {
    this.#become('resting');
  }

  leave(): void {
    this.#become('absent');
  }

  /** Until `release`, it also writes speeds straight to `can_msg`, so that only the CAN driver's latch is left. */
  async estop(by: EstopWay): Promise<void> {
    const pad = by === 'other-pad' ? this.#otherPad : this.#pad;
    if (typeof by === 'string') pad.set({ b: 1 });
    else if (typeof by === 'function') by();
    else this.#onboard.publish('safety/estop', by.payload);
    await sleep(100);
    pad.set({ b: 0 });
    this.#defiant = true;
  }

  release(): void {
    if (this.#defiant) this.#onboard.publish('can_msg', speedLines(0));
    this.#defiant = false;
    this.#onboard.publish('safety/estop', { data: false });
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #become(state: 'driving' | 'resting' | 'absent'): void {
    if (state === this.#state) return;
    this.#state = state;
    this.#tick();
  }

  #tick(): void {
    const now = performance.now();
    const last = this.commands.at(-1);
    if (last?.replacedAt === Infinity) last.replacedAt = now;
    if (this.#state === 'absent') return;

    const next = SPEEDS.lowest + SPEEDS.step * (this.#ticks++ % SPEEDS.count);
    const rpm = this.#state === 'driving' ? next : 0;
    if (rpm)
      this.commands.push({ rpm, sentAt: now, replacedAt: Infinity, repeats: this.input === 'cmd_vel' });
    if (this.commands.length > SPEEDS.count) this.commands.shift();

    if (this.input === 'pad') this.#pad.set({ leftY: rpm && stickFor(rpm) });
    else {
      const meta = { source: 'planner', seq: this.#ticks, t: now };
      this.#base.publish('cmd_vel', { linear: { x: rpm * METRES_PER_S }, meta });
    }
    if (this.#defiant && rpm) this.#onboard.publish('can_msg', speedLines(rpm));
  }

  /** Plugs the pad back in, with its stick still where the hand holds it. */
  replug(): void {
    this.#pad.plug({ leftY: stickFor(this.commands.at(-1)!.rpm) });
  }
}

function stickFor(rpm: number): number {
  return DEAD_ZONE + ((1 - DEAD_ZONE) * rpm) / MAX_RPM;
}
