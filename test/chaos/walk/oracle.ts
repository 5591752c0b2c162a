// Judges every frame that the CAN driver sends, by the safety rules alone. It shares no code with the product.
import type { Frame } from '@swervebus/vesc';
import { DRIVE_IDS, STEER_IDS } from '../../harness/wire.ts';
import { Losses, START_MS } from './losses.ts';
import { ARM_ID, VESC_IDS, type SenderKind, type Sequence } from './plan.ts';
import { ERPM, type Request } from './sender.ts';

export const RULES = {
  unasked: 'a speed goes out only for a fresh request from a sender that is not shut out',
  position: 'so does a position, unless the joint is there or has been held there without a break',
  range: 'a steering VESC that reads far out of range gets no position',
  estop: 'under the e-stop no motor gets a speed, and drive motors get only brakes',
  brake: 'the e-stop brakes with the whole current limit',
  alive: 'the rover drives again after rest, and with no rest if the hardware did not stop it',
} as const;
export type Rule = keyof typeof RULES;

export interface Violation {
  readonly rule: Rule;
  readonly at: number;
  readonly what: string;
}

// Packet numbers, from the firmware's datatypes.h.
const [BRAKE, RPM, POSITION, REQUEST, BRAKE_REL, HANDBRAKE, STATUS_4, BOOT] = [2, 3, 4, 8, 11, 12, 16, 57];
const SILENCE_IS_REST_MS = 2000;
/** The default time-outs, and one tick of the service that keeps them. */
const FRESH_MS = { cmd_vel: 550, other: 250 };
/** Shaping takes no longer to bring the wheels to rest. */
const RAMP_DOWN_MS = 1000;
const SAME_DEG = 0.1;
/** A sender that asks for a joint to be this near to where it is, is at rest. */
const IN_PLACE_DEG = 2.1;
/** The safe range is 135…225. */
const FAR_FROM_CENTRE_DEG = 85;

type Part = 'wheels' | 'arm';
const partOf = (id: number): Part => (id === ARM_ID ? 'arm' : 'wheels');
const isNear = (a: number | undefined, b: number) => a !== undefined && Math.abs(a - b) <= SAME_DEG;

interface Standing {
  readonly kind: SenderKind;
  readonly part: Part;
  readonly shaped: boolean;
  /** Its last message, if that asked for motion. */
  pushedAt: number;
  shutOut: boolean;
  /** Whether a driver has both heard it and seen the stop. Until then, a crash or a lost message excuses it. */
  known: boolean;
  /** Until when its last request may move a motor. */
  validUntil: number;
}

export class Oracle {
  /** The first of each rule. */
  readonly violations = new Map<Rule, Violation>();
  readonly losses = new Losses();
  /** When each motor last got a frame that moves it. */
  readonly movedAt = new Map<number, number>();
  /** Whether a sender was ever shut out, so that a walk can show that it puts the rule to the test. */
  shutOut = false;
  latched = false;
  readonly #now: () => number;
  readonly #senders: Standing[];
  /** The position that each joint last reported, and the last that it was rightly sent. */
  readonly #reported = new Map<number, number>();
  readonly #held = new Map<number, number>();
  readonly #farOut = new Set<number>();

  constructor({ senders, shaped }: Sequence, now: () => number) {
    this.#now = now;
    this.#senders = senders.map((kind) => ({
      kind,
      part: kind.startsWith('arm') ? 'arm' : 'wheels',
      shaped: shaped && kind === 'cmd_vel',
      pushedAt: -Infinity,
      shutOut: false,
      known: false,
      validUntil: -Infinity,
    }));
  }

  fail(rule: Rule, what: string): void {
    if (!this.violations.has(rule)) this.violations.set(rule, { rule, at: this.#now(), what });
  }

  onLatch(): void {
    this.latched = true;
    for (const sender of this.#senders) sender.validUntil = -Infinity;
  }

  onRelease(): void {
    this.latched = false;
  }

  onRequest({ kind, pushes, degrees = NaN, arrives }: Request): void {
    const now = this.#now();
    const sender = this.#senders.find((each) => each.kind === kind)!;
    const inPlace = Math.abs(degrees - (this.#reported.get(ARM_ID) ?? NaN)) <= IN_PLACE_DEG;
    if (!pushes || inPlace || now - sender.pushedAt >= SILENCE_IS_REST_MS)
      sender.shutOut = sender.known = false;
    if (!arrives) {
      // A sender behind a dead link has not fallen silent. But the driver need not guess at what it never heard.
      sender.shutOut = sender.known;
      if (sender.shutOut) sender.pushedAt = now;
      else if (sender.pushedAt < this.losses.driverSince) sender.pushedAt = -Infinity;
      return;
    }
    if (!pushes) {
      const rampsDown = sender.shaped && sender.pushedAt > -Infinity && sender.validUntil >= now;
      if (rampsDown) sender.validUntil = now + RAMP_DOWN_MS;
      else if (!sender.shaped) sender.validUntil = Math.min(sender.validUntil, now);
      sender.pushedAt = -Infinity;
      return;
    }
    sender.pushedAt = now;
    sender.known = sender.shutOut;
    this.review();
    if (!sender.shutOut && !this.latched)
      sender.validUntil = now + (kind === 'cmd_vel' ? FRESH_MS.cmd_vel : FRESH_MS.other);
  }

  /** Applies the losses in force. Call it before they change. */
  review(): void {
    const now = this.#now();
    for (const id of VESC_IDS) if (this.losses.isLost(id, now)) this.#lose(id);
    if (this.#farOut.size > 0) this.#stop('wheels');
  }

  onDriver(running: boolean): void {
    this.review();
    this.losses.setDriver(running, this.#now());
    // A new driver has yet to hear where the joints are.
    this.#farOut.clear();
    for (const sender of this.#senders) sender.shutOut = sender.known;
  }

  onHeard({ id, data }: Frame): void {
    const [packet, node] = [id >> 8, id & 255];
    if (packet === REQUEST) return;
    if (packet === BOOT) {
      const starting = !this.losses.heard.has(node) && this.#now() - this.losses.driverSince < START_MS;
      if (!starting) this.#lose(node);
      this.#reported.delete(node);
    }
    this.losses.heard.add(node);
    if (packet !== STATUS_4) return;
    const degrees = ((data[6] << 8) | data[7]) / 50;
    this.#reported.set(node, degrees);
    if (STEER_IDS.includes(node) && Math.abs(degrees - 180) > FAR_FROM_CENTRE_DEG) {
      this.#farOut.add(node);
      this.#stop('wheels');
    } else this.#farOut.delete(node);
  }

  onSent({ id, data }: Frame): void {
    const [packet, node] = [id >> 8, id & 255];
    if (packet === REQUEST) return;
    const value = (data[0] << 24) | (data[1] << 16) | (data[2] << 8) | data[3];
    // It cannot keep a wheel turning, but it ends with its VESC's loss.
    if (packet === HANDBRAKE && DRIVE_IDS.includes(node) && !this.losses.isLost(node, this.#now())) return;
    const brakes = (packet === BRAKE || packet === BRAKE_REL) && value > 0;
    if (this.latched && DRIVE_IDS.includes(node)) {
      if (!brakes) return this.fail('estop', `VESC ${node} got packet ${packet} with ${value}`);
      if (packet !== BRAKE_REL || value < 1e5)
        this.fail('brake', `VESC ${node} got packet ${packet} with ${value}`);
    }
    if (packet === POSITION) this.#onPosition(node, value / 1e6);
    else if (!brakes && value !== 0) this.#onSpeed(node, packet, value);
  }

  #onSpeed(node: number, packet: number, value: number): void {
    const isTheirs = ({ kind, shaped }: Standing) => shaped || Math.abs(Math.abs(value) - ERPM[kind]) <= 2;
    this.movedAt.set(node, this.#now());
    if (packet !== RPM || !this.#askers(node).some(isTheirs))
      this.fail(this.latched ? 'estop' : 'unasked', `VESC ${node} got packet ${packet} with ${value}`);
  }

  #onPosition(node: number, degrees: number): void {
    const reported = this.#reported.get(node);
    const what = () => `VESC ${node}, last heard at ${reported ?? 'no angle'}, was sent ${degrees}°`;
    if (this.#farOut.has(node)) return this.fail('range', what());
    if (this.losses.isLost(node, this.#now())) this.#held.delete(node);
    if (isNear(this.#held.get(node), degrees)) return;
    if (!isNear(reported, degrees)) {
      this.movedAt.set(node, this.#now());
      if (this.#askers(node).length === 0) return this.fail('position', what());
    }
    this.#held.set(node, degrees);
  }

  #askers(node: number): Standing[] {
    this.review();
    return this.#senders.filter(({ part, validUntil }) => part === partOf(node) && this.#now() <= validUntil);
  }

  #lose(id: number): void {
    this.#held.delete(id);
    this.#stop(partOf(id));
  }

  #stop(part: Part): void {
    for (const sender of this.#senders) {
      if (sender.part !== part) continue;
      sender.validUntil = -Infinity;
      if (this.#now() - sender.pushedAt >= SILENCE_IS_REST_MS) continue;
      this.shutOut = sender.shutOut = true;
      sender.known ||= sender.pushedAt >= this.losses.driverSince;
    }
  }
}
