import type { Context } from '@swervebus/bus';
import type { Place } from '@swervebus/config';
import type { Topic } from '@swervebus/messages';

/** One number that hardware or a controller offers, such as `elbow/position`. NaN means "no value". */
export interface StateInterface {
  readonly name: string;
  readonly value: number;
}

/** An interface that only its owner may set. It returns to NaN, "no command", when the owner is deactivated. */
export interface CommandInterface {
  readonly name: string;
  value: number;
}

/** Positions in rad or m, velocity in rad/s or m/s, effort in N·m or N. A limit missing from the URDF is ±Infinity. */
export interface JointLimits {
  readonly lower: number;
  readonly upper: number;
  readonly velocity: number;
  readonly effort: number;
}

export const UNLIMITED: JointLimits = {
  lower: -Infinity,
  upper: Infinity,
  velocity: Infinity,
  effort: Infinity,
};

/** The line that sets a limit. */
export interface LimitSource extends Place {
  /** Such as `<limit velocity="2"> of the joint "left"`. */
  readonly what: string;
  /** How to lift the limit. */
  readonly remedy: string;
  /** The files neither enable nor disable this limit, so their authors may not know that it is enforced here. */
  readonly unasked: boolean;
}

export interface Joint {
  readonly name: string;
  /** As in the URDF: `revolute`, `continuous`, `prismatic`, `fixed`… */
  readonly type: string;
  /** The tighter of the joint's `<limit>` and its command interfaces' `min` and `max`. */
  readonly limits: JointLimits;
  /** Where each finite limit comes from. */
  readonly limitSources?: Readonly<Partial<Record<keyof JointLimits, LimitSource>>>;
  /** Whether it is on mock hardware. */
  readonly mocked?: boolean;
  /** Of the VESC that drives it, if one does. */
  readonly vescId?: number;
  /** m to the left of the root link, with every joint at 0. */
  readonly y?: number;
}

/** The bus API for a controller or hardware component. Remappings apply, and clean-up cancels all that it started. */
export type PartBus = Pick<
  Context,
  | 'now'
  | 'stamp'
  | 'role'
  | 'on'
  | 'publish'
  | 'refuse'
  | 'serve'
  | 'after'
  | 'every'
  | 'watchdog'
  | 'diagnose'
>;

/** What controllers and hardware components both get. */
export interface PartContext extends PartBus, Pick<Context, 'config' | 'log'> {
  /** With its namespace, ready for `at(topics.commands, context.name)`. */
  readonly name: string;
  /** How often it is run, in Hz. */
  readonly updateRate: number;
  /** The URDF's joints, in the file's order. */
  readonly joints: ReadonlyMap<string, Joint>;
  /** A topic such as `joint_states` in this part's namespace. `tf` needs none: it is global in ROS. */
  inNamespace<T extends Topic>(topic: T): T;
  /** The name that a topic has on the bus, after remapping. */
  remapped(topic: Topic): string;
  /** Why nothing may move now (the e-stop, a lost bus, standing by), or undefined. */
  stopped(): string | undefined;
}
