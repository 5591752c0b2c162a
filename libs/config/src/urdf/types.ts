import type { Place, Problem } from '../problem.ts';

export type Triple = readonly [number, number, number];
export type Params = Readonly<Record<string, string>>;

export const JOINT_TYPES = ['revolute', 'continuous', 'prismatic', 'fixed', 'floating', 'planar'] as const;

export interface Urdf {
  readonly file: string;
  /** The document itself, decoded, for `robot_description`. */
  readonly text: string;
  readonly name: string;
  /** The link that is no joint's child. */
  readonly root: string;
  readonly links: readonly UrdfLink[];
  readonly joints: readonly UrdfJoint[];
  /** The `<ros2_control>` blocks. */
  readonly hardware: readonly UrdfHardware[];
  readonly warnings: readonly Problem[];
}

export interface UrdfLink {
  readonly name: string;
  readonly line: number;
}

export interface UrdfJoint {
  readonly name: string;
  readonly line: number;
  readonly type: (typeof JOINT_TYPES)[number];
  readonly parent: string;
  readonly child: string;
  /** m and rad, in the parent's frame. */
  readonly origin: { readonly xyz: Triple; readonly rpy: Triple };
  /** Of length 1. */
  readonly axis: Triple;
  /** Only revolute and prismatic joints have `lower` and `upper`. */
  readonly limits?: {
    readonly line?: number;
    readonly lower?: number;
    readonly upper?: number;
    readonly velocity?: number;
    readonly effort?: number;
  };
  readonly mimic?: { readonly joint: string; readonly multiplier: number; readonly offset: number };
}

/** An element with `<param>` children. Their values stay text, as each plugin reads its own. */
export interface UrdfParams {
  readonly line: number;
  readonly params: Params;
  readonly paramLines: Readonly<Record<string, number>>;
  /** Where the params stand in the config, if they come from there and not from the URDF. */
  readonly inConfig?: Place & { readonly key: string };
}

export interface UrdfHardware extends UrdfParams {
  readonly name: string;
  readonly type: 'system' | 'actuator' | 'sensor';
  readonly plugin: string;
  readonly pluginLine: number;
  /** Its other attributes, such as `rw_rate` and `is_async`, and its `<group>`. */
  readonly attributes: Params;
  readonly joints: readonly UrdfComponent[];
  readonly sensors: readonly UrdfComponent[];
  readonly gpios: readonly UrdfComponent[];
}

/** A joint, sensor or GPIO of a `<ros2_control>` block. */
export interface UrdfComponent extends UrdfParams {
  readonly name: string;
  /** Its other attributes, such as `mimic`. */
  readonly attributes: Params;
  /** False after `<limits enable="false"/>`. */
  readonly limitsEnabled: boolean;
  readonly commandInterfaces: readonly UrdfInterface[];
  readonly stateInterfaces: readonly UrdfInterface[];
}

export interface UrdfInterface extends UrdfParams {
  readonly name: string;
  /** Its other attributes, such as `data_type` and `size`. */
  readonly attributes: Params;
  readonly limitsEnabled: boolean;
  /** The params `min`, `max` and `initial_value` as numbers; true and false count as 1 and 0. */
  readonly min?: number;
  readonly max?: number;
  readonly initialValue?: number;
}
