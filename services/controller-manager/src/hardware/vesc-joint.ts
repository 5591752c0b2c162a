import { clamp } from '@swervebus/kinematics';
import type { VescStatus } from '@swervebus/messages';
import {
  countsToRad,
  erpmToRadPerSec,
  radPerSecToErpm,
  Tachometer,
  type Command,
  type Gearing,
} from '@swervebus/vesc';
import type { Device, HardwareContext } from '../hardware.ts';
import { UNLIMITED } from '../part.ts';
import { capsOf, type Caps } from './vesc-caps.ts';

export const VESC_PLUGIN = 'swervebus/VescSystem';
export const VESC_COMMANDS: readonly string[] = ['position', 'velocity', 'effort'];
/** State interfaces that copy a VESC status field unchanged. */
const PLAIN_STATES = {
  current: 'motor_current',
  voltage: 'voltage',
  duty: 'duty',
  temperature: 'motor_temp_c',
  fet_temperature: 'fet_temp_c',
} as const;
export const VESC_STATES: readonly string[] = [...VESC_COMMANDS, ...Object.keys(PLAIN_STATES)];
/** Slack in degrees, because a rounded URDF limit (1.571 for a quarter turn) may just exceed the driver's limit. */
const ROUNDING_DEG = 0.1;

/** One joint on one VESC: the conversion both ways between SI at the joint and the motor's own units. */
export class VescJoint {
  readonly name: string;
  readonly id: number;
  readonly caps: Caps;
  /** The newest, or undefined if the VESC has not been heard. */
  status?: VescStatus;
  /** In rad or m; NaN if it is not known. */
  position = NaN;

  readonly #device: Device;
  readonly #gearing: Gearing;
  /** Joint units per rad of the gearbox's output: 1, or for a prismatic joint its m per turn divided by 2π. */
  readonly #perRad: number;
  /** Joint units to a degree of the VESC's position, with its sign. */
  readonly #perDegree: number;
  readonly #zeroDeg: number;
  /** N·m or N at the joint for each A, with its sign. */
  readonly #perAmp: number;
  readonly #maxFollowingError: number;
  /** Only wheels use the tachometer. A joint with position commands or end limits uses the position sensor. */
  readonly #tachometer?: Tachometer;
  readonly #brake: Command;

  constructor(device: Device, context: HardwareContext) {
    const { params, commands, states } = device;
    const positive = (name: string, fallback?: number): number => {
      const value = params.number(name, fallback);
      if (value <= 0) throw params.error('must be more than 0', name);
      return value;
    };
    const uses = (kind: string): boolean => commands.has(kind) || states.has(kind);
    const joint = context.joints.get(device.name);
    this.name = device.name;
    this.#device = device;
    this.id = params.number('vesc_id');
    const caps = capsOf(context.config, this.id, commands.has('position'));
    if (!caps)
      throw params.error(
        `the CAN driver would refuse VESC ${this.id}: list it under can.motors in the config, or as a wheel under drive`,
        'vesc_id',
      );
    this.caps = caps;
    this.#brake = { id: this.id, name: 'SET_CURRENT_BRAKE', value: context.config.safety.brake_current };

    const counted = joint?.type === 'continuous' && !commands.has('position');
    const geared = counted || uses('velocity') || uses('effort');
    const inverted = params.flag('inverted', false);
    const sign = inverted ? -1 : 1;
    // A guess at the gearing would turn a joint at the wrong speed, so it has no default where it matters.
    this.#gearing = {
      gearRatio: positive('gear_ratio', geared ? undefined : 1),
      polePairs: positive('pole_pairs', geared ? undefined : 1),
      inverted,
    };
    this.#perRad = joint?.type === 'prismatic' ? positive('lead') / (2 * Math.PI) : 1;
    this.#tachometer = counted ? new Tachometer() : undefined;
    this.#zeroDeg = counted ? 0 : params.number('zero_deg', 180);
    this.#perDegree = (sign * (counted ? 1 : positive('position_ratio', 1)) * this.#perRad * Math.PI) / 180;
    this.#perAmp = uses('effort')
      ? (sign * positive('torque_constant') * this.#gearing.gearRatio) / this.#perRad
      : NaN;
    this.#maxFollowingError = commands.has('position')
      ? positive('max_following_error', joint?.type === 'prismatic' ? 0.05 : caps.isWheel ? Infinity : 0.5)
      : Infinity;
    this.#check(joint?.limits ?? UNLIMITED);
    this.#show({ reboots: 0 });
  }

  /** Whether it cannot be commanded safely without knowing where it is. */
  get needsPosition(): boolean {
    return !this.#tachometer;
  }

  hear(status: VescStatus, nowMs: number): void {
    const { position_deg, tachometer, reboots } = status;
    this.status = status;
    if (!this.#tachometer) this.position = ((position_deg ?? NaN) - this.#zeroDeg) * this.#perDegree;
    else if (tachometer === undefined) this.position = NaN;
    else this.position = countsToRad(this.#tachometer.update(tachometer, reboots, nowMs), this.#gearing);
    this.#show(status);
  }

  /** What its controller asks, or undefined if there is no command. Throws if the joint does not follow. */
  command(): Command | undefined {
    const { id, caps } = this;
    const [position = NaN, velocity = NaN, effort = NaN] = VESC_COMMANDS.map(
      (kind) => this.#device.commands.get(kind)?.value,
    );
    if (!Number.isNaN(position)) {
      const error = Math.abs(position - this.position);
      if (error > this.#maxFollowingError)
        throw new Error(
          `${this.name} is ${error.toFixed(2)} from its command, past max_following_error: is it blocked?`,
        );
      return this.#goTo(this.#degrees(position));
    }
    if (!Number.isNaN(velocity)) {
      const erpm = radPerSecToErpm(velocity / this.#perRad, this.#gearing);
      return { id, name: 'SET_RPM', value: clamp(Math.round(erpm), -caps.maxErpm, caps.maxErpm) };
    }
    if (Number.isNaN(effort)) return undefined;
    return {
      id,
      name: 'SET_CURRENT',
      value: clamp(round(effort / this.#perAmp), -caps.maxCurrent, caps.maxCurrent),
    };
  }

  /** Stops it now, rather than when the driver's time-out runs out. */
  stopCommand(): Command {
    const degrees = this.status?.position_deg ?? NaN;
    const [min, max] = this.caps.positions ?? [NaN, NaN];
    return this.caps.holds && degrees >= min && degrees <= max ? this.#goTo(degrees) : this.#brake;
  }

  #goTo(degrees: number): Command {
    return {
      id: this.id,
      name: 'SET_POS',
      value: clamp(round(degrees), ...(this.caps.positions ?? [0, 360])),
    };
  }

  #degrees(position: number): number {
    return this.#zeroDeg + position / this.#perDegree;
  }

  #show(status: VescStatus): void {
    for (const [kind, state] of this.#device.states) {
      if (kind === 'position') state.value = this.position;
      else if (kind === 'velocity')
        state.value = erpmToRadPerSec(status.erpm ?? NaN, this.#gearing) * this.#perRad;
      // The firmware reports a current that drives as positive, also in reverse.
      else if (kind === 'effort')
        state.value = (status.motor_current ?? NaN) * ((status.duty ?? 0) < 0 ? -1 : 1) * this.#perAmp;
      else if (isPlainState(kind)) state.value = status[PLAIN_STATES[kind]] ?? NaN;
    }
  }

  /** The URDF must not allow what the driver would refuse. */
  #check({ lower, upper, velocity, effort }: typeof UNLIMITED): void {
    const { params, commands, states } = this.#device;
    const { positions, maxErpm, maxCurrent } = this.caps;
    const refuse = (cause: string): Error => params.error(`${cause} for VESC ${this.id}`);
    for (const kind of commands.keys())
      if (!VESC_COMMANDS.includes(kind))
        throw params.error(`a VESC takes ${VESC_COMMANDS.join(', ')}, not "${kind}"`);
    for (const kind of states.keys())
      if (!VESC_STATES.includes(kind))
        throw params.error(`a VESC reports ${VESC_STATES.join(', ')}, not "${kind}"`);

    if (commands.has('position')) {
      if (!positions) throw refuse('the config allows no position commands');
      if (!Number.isFinite(upper - lower + velocity))
        throw params.error('a position command needs lower, upper and velocity limits');
      const [from = 0, to = 0] = [this.#degrees(lower), this.#degrees(upper)].toSorted((a, b) => a - b);
      if (from < positions[0] - ROUNDING_DEG || to > positions[1] + ROUNDING_DEG)
        throw refuse(
          `its limits are ${from.toFixed(1)}…${to.toFixed(1)} VESC degrees, but the config allows ${positions.join('…')}`,
        );
    }
    const within = (kind: string, needed: number, cap: number, key: string): void => {
      if (!commands.has(kind)) return;
      if (cap === 0) throw refuse(`it has a ${kind} command, but the config's ${key} is 0`);
      // With no limit in the URDF, the driver's own is the limit.
      if (Number.isFinite(needed) && Math.abs(needed) > cap * 1.001)
        throw refuse(
          `its ${kind} limit needs a ${key} of ${Math.ceil(Math.abs(needed))}, but the config allows ${cap}`,
        );
    };
    within('velocity', radPerSecToErpm(velocity / this.#perRad, this.#gearing), maxErpm, 'max_rpm');
    within('effort', effort / this.#perAmp, maxCurrent, 'max_current');
  }
}

function isPlainState(kind: string): kind is keyof typeof PLAIN_STATES {
  return Object.hasOwn(PLAIN_STATES, kind);
}

function round(value: number): number {
  return Math.round(value * 1000) / 1000;
}
