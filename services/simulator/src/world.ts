import type { Config } from '@swervebus/config';
import type { SimBody, SimFault, SimHand } from '@swervebus/messages';
import type { Frame } from '@swervebus/vesc';
import type { Board } from './board.ts';
import {
  AT_REST,
  differentialTwist,
  GRAVITY,
  moved,
  steeredTwist,
  type TruePose,
  type TrueTwist,
} from './body.ts';
import { completeFault, troublesOf } from './faults.ts';
import { Person } from './person.ts';
import { EVERY_NODE, readOrder, speedCommand } from './protocol.ts';
import { buildRover, type Rover } from './rover.ts';
import { NO_QUIRKS, type Quirks } from './scramble.ts';

const STEP_MS = 4;
const BATTERY_OHMS = 0.02;

/** The rover and its CAN bus. It has no clock: time passes when `step` says so. */
export class World {
  pose: TruePose = { x: 0, y: 0, yaw: 0 };
  twist: TrueTwist = AT_REST;
  /** The injected faults in force. It is replaced, never changed. */
  faults: readonly SimFault[] = [];

  readonly #config: Config;
  readonly #stepMs: number;
  readonly #rover: Rover;
  readonly #person: Person;
  readonly #endsAt = new WeakMap<SimFault, number>();
  #nowMs = 0;
  #restingVolts: number;
  #volts: number;
  #linkUp = true;
  #chocked = false;

  /** A longer `stepMs` is quicker to compute, and less true. */
  constructor(config: Config, stepMs: number = STEP_MS, quirks: Quirks = NO_QUIRKS) {
    this.#stepMs = stepMs;
    this.#config = config;
    this.#rover = buildRover(config, quirks);
    this.#person = new Person(this.#rover.wheels, quirks);
    this.#volts = this.#restingVolts = config.simulator.battery_v;
  }

  get linkUp(): boolean {
    return this.#linkUp;
  }

  /** How a VESC's motor truly stands and turns, whatever the VESC reports. The angle is not wrapped. */
  shaft(id: number): { readonly angleDeg: number; readonly erpm: number } | undefined {
    return this.#rover.vescs.get(id)?.motor;
  }

  /** The board that a VESC is on, with what it has stored. */
  board(id: number): Board | undefined {
    return this.#rover.vescs.get(id)?.board;
  }

  /** What a person beside the rover sees. */
  look(): SimBody {
    return this.#person.look(this.pose);
  }

  /** Throws a Refusal for what a hand cannot do. */
  handle(hand: SimHand): void {
    this.#person.act(hand, this.pose);
  }

  /** Keeps the rover from rolling down its slope until the first frame comes. */
  chock(): void {
    this.#chocked = true;
  }

  /** Puts a frame on the bus, and gives the VESCs' answers. */
  receive(frame: Frame): Frame[] {
    this.#chocked = false;
    return this.#linkUp ? [...this.dueAnswers(), ...this.#deliver(frame)] : [];
  }

  /** Delayed answers that are now due, such as the answer to a store. Each is returned once, here or by `receive`. */
  dueAnswers(): Frame[] {
    const frames: Frame[] = [];
    for (const vesc of this.#rover.vescs.values()) frames.push(...vesc.takeDueAnswer());
    return this.#linkUp ? frames : [];
  }

  #deliver(frame: Frame): Frame[] {
    const order = readOrder(frame);
    const address = frame.id & 0xff;
    const { vescs } = this.#rover;
    if (!order) return vescs.get(address)?.converse(frame, this.#volts) ?? [];
    const addressed = address === EVERY_NODE ? [...vescs.values()] : [vescs.get(address)];
    return addressed.flatMap((vesc) => vesc?.obey(order, address) ?? []);
  }

  /** One cycle of every VESC's status frames, and of a foreign sender's commands. Call it at `simulator.status_hz`. */
  status(): Frame[] {
    const frames = [...this.#rover.vescs.values()].flatMap((vesc) => vesc.status(this.#volts));
    for (const { id, troubles } of this.#rover.vescs.values()) {
      if (troubles.foreign_sender === undefined) continue;
      const command = speedCommand(id, troubles.foreign_sender);
      this.#deliver(command);
      frames.push(command);
    }
    return this.#linkUp ? frames : [];
  }

  step(ms: number): void {
    const count = Math.ceil(ms / this.#stepMs);
    for (let done = 0; done < count; done++) {
      this.#move(ms / count / 1000);
      this.#nowMs += ms / count;
      const lasting = this.faults.filter((fault) => this.#nowMs < (this.#endsAt.get(fault) ?? Infinity));
      if (lasting.length < this.faults.length) this.#setFaults(lasting);
    }
  }

  /** Replaces a fault of the same type on the same VESC. Throws a Refusal for one that makes no sense. */
  inject(asked: SimFault): void {
    const fault = completeFault(asked, this.#rover);
    if (fault.type === 'clear')
      return this.#setFaults(this.faults.filter(({ id }) => fault.id !== undefined && id !== fault.id));
    this.#endsAt.set(fault, this.#nowMs + (fault.duration_ms ?? Infinity));
    this.#setFaults([...this.faults.filter(({ type, id }) => type !== fault.type || id !== fault.id), fault]);
  }

  #setFaults(faults: readonly SimFault[]): void {
    this.faults = faults;
    this.#linkUp = !faults.some(({ type }) => type === 'link_down');
    this.#restingVolts =
      faults.find(({ type }) => type === 'low_battery')?.value ?? this.#config.simulator.battery_v;
    for (const vesc of this.#rover.vescs.values()) vesc.troubles = troublesOf(faults, vesc.id);
  }

  #move(dt: number): void {
    const { vescs, wheels } = this.#rover;
    const before = wheels.map((wheel) => ({
      wheel,
      deg: wheel.drive.motor.angleDeg,
      heading: wheel.heading(),
    }));
    const { lifted } = this.#person;
    const slopeDeg = this.#chocked || lifted ? 0 : this.#config.simulator.slope_deg;
    const downhill = -GRAVITY * Math.sin((slopeDeg * Math.PI) / 180);
    for (const { wheel, heading } of before) {
      const { motor } = wheel.drive;
      const degPerS2 = (downhill * Math.cos(this.pose.yaw + heading)) / wheel.metresPerDeg;
      motor.pull = (degPerS2 * motor.model.polePairs) / 6;
    }
    this.#person.step(dt);
    let amps = 0;
    for (const vesc of vescs.values()) {
      vesc.step(dt, this.#volts);
      amps += vesc.inputAmps;
    }
    this.#volts = Math.max(this.#restingVolts - amps * BATTERY_OHMS, this.#restingVolts / 2);

    const steersAtOnce = this.#config.simulator.steer_lag_ms === 0;
    const contacts = before.map(({ wheel, deg, heading }) => ({
      x: wheel.x,
      y: wheel.y,
      speed: ((wheel.drive.motor.angleDeg - deg) * wheel.metresPerDeg) / dt,
      heading: steersAtOnce ? wheel.heading() : (heading + wheel.heading()) / 2,
    }));
    const twistOf = this.#config.drive.type === 'swerve' ? steeredTwist : differentialTwist;
    this.twist = lifted ? AT_REST : twistOf(contacts);
    this.pose = moved(this.pose, this.twist, dt);
  }
}
