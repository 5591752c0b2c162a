import { clamp, type Range } from '@swervebus/kinematics';
import { at, topics } from '@swervebus/messages';
import {
  ParameterError,
  type CommandInterface,
  type ControllerContext,
  type StateInterface,
  type TopSpeed,
} from '../../controller.ts';
import { describeLimit } from '../../setup/joint-limits.ts';
import { jointOf, known } from '../joint-lists.ts';
import { compareWithDrive, warnIfNoCrawl } from './config-agreement.ts';
import { formatSpeed } from './top-speed.ts';

const NOTICEABLE_SHARE = 0.999;

export type Feedback = 'position' | 'velocity';

/** A list of joints, and the parameter that gave it. */
export interface JointList {
  readonly key: string;
  readonly names: readonly string[];
  /** Where their states are read, if not under the same names. */
  readonly stateNames?: readonly string[] | undefined;
}

export function refuseSharedJoint(first: JointList, second: JointList): void {
  const index = second.names.findIndex((name) => first.names.includes(name));
  if (index >= 0)
    throw new ParameterError([second.key, index], `${second.names[index]} is in ${first.key} too`);
}

/** Warns if the URDF shows that a list which goes right, left, right… was written the other way round. */
export function warnIfLeftComesFirst(context: ControllerContext, { key, names }: JointList): void {
  const [first, second] = names.map((name) => jointOf(context, name).y);
  if (first === undefined || second === undefined || first <= second) return;
  const swapped = 'so the inner and the outer wheel are swapped in a turn';
  context.warnAt([key], `the right wheel comes first, but the URDF has ${names[0]} on the left, ${swapped}`);
}

/** Driven wheels of one size. Speeds are m/s at the rim here, and rad/s at the joints. */
export class DrivenWheels {
  readonly commands: readonly CommandInterface[];
  readonly states: readonly StateInterface[];
  readonly feedback: Feedback | undefined;
  /** Each wheel's top speed at the rim. */
  readonly topSpeeds: readonly TopSpeed[];
  readonly #context: ControllerContext;
  readonly #radius: number;
  #wasSlowed = false;
  #lastPositions: readonly number[] = [];

  constructor(context: ControllerContext, joints: JointList, radius: number, feedback: Feedback | undefined) {
    const { names, stateNames = names } = joints;
    this.commands = names.map((name) => context.command(`${name}/velocity`));
    this.states = feedback ? stateNames.map((name) => context.state(`${name}/${feedback}`)) : [];
    this.feedback = feedback;
    this.#radius = radius;
    this.#context = context;
    for (const name of names) warnIfNoCrawl(context, joints.key, name);
    const size = {
      configKey: 'drive.wheel_radius',
      inConfig: context.config.drive.wheel_radius,
      here: radius,
    };
    compareWithDrive(context, { key: joints.key, name: names[0] ?? '' }, size);
    this.topSpeeds = names.map((name) => {
      const { limits, limitSources } = jointOf(context, name);
      return { metresPerSecond: limits.velocity * radius, source: limitSources?.velocity };
    });
  }

  /** Encoders may read anything at first, so the next reading is only a starting point. */
  forgetPositions(): void {
    this.#lastPositions = [];
  }

  /** The mean speeds over the last period. Travel during a gap in the readings counts when they return. */
  measure(period: number): number[] {
    const values = valuesOf(this.states);
    if (this.feedback === 'velocity') return values.map((value) => value * this.#radius);
    const last = this.#lastPositions;
    this.#lastPositions = values.map((value, index) =>
      Number.isFinite(value) ? value : (last[index] ?? NaN),
    );
    return this.#lastPositions.map(
      (value, index) => ((value - (last[index] ?? NaN) || 0) * this.#radius) / period,
    );
  }

  /** The factor, at most 1, that keeps these speeds within the joints' velocity limits. Logs the first reduction. */
  feasibleShare(speeds: readonly number[]): number {
    const shares = speeds.map((speed, index) =>
      speed === 0 ? 1 : (this.topSpeeds[index]?.metresPerSecond ?? 0) / Math.abs(speed),
    );
    const share = Math.min(1, ...shares);
    const slowest = shares.indexOf(share);
    const source = this.topSpeeds[slowest]?.source;
    if (share < NOTICEABLE_SHARE && source && !this.#wasSlowed) {
      this.#wasSlowed = true;
      const asked = Math.abs(speeds[slowest] ?? 0);
      const cut = `from ${formatSpeed(asked)} to ${formatSpeed(asked * share)}`;
      this.#context.log.warn(`a wheel is slowed ${cut} by ${describeLimit(source)}`);
    }
    return share;
  }

  drive(speeds: readonly number[]): void {
    this.commands.forEach((command, index) => (command.value = (speeds[index] ?? 0) / this.#radius));
  }

  stop(): void {
    for (const command of this.commands) command.value = 0;
  }
}

/** Steering joints, in rad. */
export class SteeringJoints {
  readonly commands: readonly CommandInterface[];
  readonly states: readonly StateInterface[];
  readonly ranges: readonly Range[];

  constructor(context: ControllerContext, { names, stateNames = names }: JointList) {
    this.commands = names.map((name) => context.command(`${name}/position`));
    this.states = stateNames.map((name) => context.state(`${name}/position`));
    this.ranges = names.map((name) => {
      const { lower, upper } = jointOf(context, name).limits;
      return { min: lower, max: upper };
    });
  }

  measure(): number[] {
    return valuesOf(this.states);
  }

  steer(angles: readonly number[]): void {
    this.commands.forEach((command, index) => {
      const { min = -Infinity, max = Infinity } = this.ranges[index] ?? {};
      command.value = clamp(angles[index] ?? NaN, min, max);
    });
  }

  holdWhereMeasured(): void {
    this.commands.forEach((command, index) => (command.value = this.states[index]?.value ?? NaN));
  }
}

/** How much of its speed a base keeps while its steering is off by `error` rad: all up to 30°, none from 90°. */
export function alignedShare(error: number): number {
  return Math.abs(error) < Math.PI / 2 ? Math.min(1, Math.cos(error) / Math.cos(Math.PI / 6)) : 0;
}

export function publishSteeringState(
  context: ControllerContext,
  wheels: DrivenWheels,
  steering: SteeringJoints,
): void {
  const measured = known(valuesOf(wheels.states));
  const commanded = known(valuesOf(wheels.commands));
  context.publish(at(topics.controllerState, context.name), {
    header: { stamp: context.stamp() },
    traction_wheels_position: wheels.feedback === 'position' ? measured : [],
    traction_wheels_velocity: wheels.feedback === 'velocity' ? measured : [],
    steer_positions: known(steering.measure()),
    linear_velocity_command: commanded,
    traction_command: commanded,
    steering_angle_command: known(valuesOf(steering.commands)),
  });
}

export function valuesOf(interfaces: readonly StateInterface[]): number[] {
  return interfaces.map(({ value }) => value);
}
