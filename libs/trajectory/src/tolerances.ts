import type { Joint } from './request.ts';
import type { Motion } from './segment.ts';
import { unknownJoint } from './validate.ts';
import { wraparoundOffset } from './wrap.ts';

/** How far a joint may be from its set point. Zero turns the check off. */
export type Tolerance = Motion;

export interface Tolerances {
  /** For each joint, while the trajectory runs. */
  readonly path: readonly Tolerance[];
  /** For each joint, once its last point is due. */
  readonly goal: readonly Tolerance[];
  /** How many seconds late the joints may arrive. Zero waits for ever. */
  readonly goalTime: number;
}

/** A goal's own tolerances. A positive value replaces the default, a negative one lifts it, zero keeps it. */
export interface Overrides {
  readonly path: readonly (Tolerance & { readonly name: string })[];
  readonly goal: readonly (Tolerance & { readonly name: string })[];
  readonly goalTime: number;
}

const QUANTITIES = ['position', 'velocity', 'acceleration'] as const;

/** Throws a TrajectoryError for a joint that the controller does not have. */
export function withOverrides(defaults: Tolerances, goal: Overrides, names: readonly string[]): Tolerances {
  const merge = (kind: 'path' | 'goal'): Tolerance[] => {
    goal[kind].forEach(({ name }, index) => {
      if (!names.includes(name)) throw unknownJoint(`${kind}_tolerance[${index}].name`, name, names);
    });
    return defaults[kind].map((usual, index) => {
      const own = goal[kind].findLast(({ name }) => name === names[index]);
      return {
        position: override(usual.position, own?.position),
        velocity: override(usual.velocity, own?.velocity),
        acceleration: override(usual.acceleration, own?.acceleration),
      };
    });
  };
  return { path: merge('path'), goal: merge('goal'), goalTime: override(defaults.goalTime, goal.goalTime) };
}

function override(usual: number, own: number = 0): number {
  return own === 0 ? usual : Math.max(0, own);
}

/** Set point less measurement. A continuous joint's error is the short way round. */
export function trackingError(desired: Motion, actual: Motion, joint: Joint): Motion {
  const turns = joint.continuous ? wraparoundOffset(desired.position, actual.position) : 0;
  return {
    position: desired.position - (actual.position + turns),
    velocity: desired.velocity - actual.velocity,
    acceleration: desired.acceleration - actual.acceleration,
  };
}

/** Says which joint is out of tolerance and by how much, or nothing if none is. */
export function violation(
  errors: readonly Motion[],
  tolerances: readonly Tolerance[],
  names: readonly string[],
): string | undefined {
  for (const [index, error] of errors.entries()) {
    for (const quantity of QUANTITIES) {
      const allowed = tolerances[index]?.[quantity] ?? 0;
      // Written so that an error that is not a number fails.
      if (allowed > 0 && !(Math.abs(error[quantity]) <= allowed)) {
        const off = Math.abs(error[quantity]).toPrecision(3);
        return `${names[index]}'s ${quantity} is off by ${off}, and its tolerance is ${allowed}`;
      }
    }
  }
  return undefined;
}
