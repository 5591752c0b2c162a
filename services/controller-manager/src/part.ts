import type { Context } from '@swervebus/bus';
import type { Place } from '@swervebus/config';
import type { Topic } from '@swervebus/messages';

/** One number that hardware or a controller offers, such as `elbow/position`. NaN means "no value". */
export interface StateInterface {
  readonly name: string;
  readonly value: number;
}

/** A number that its one owner may set. It goes back to NaN, "no command", when the owner is deactivated. */
export interface CommandInterface {
  readonly name: string;
  value: number;
}

/** In rad or m, per second, and N·m or N. A limit that the URDF does not give is ±Infinity. */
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
  /** The files neither ask for this limit nor switch it off, so their authors may not know that it counts here. */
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

/** The bus as a controller or a hardware component has it. Remappings apply, and all ends at clean-up. */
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
