/** A point of a trajectory. A list that is empty is not given. */
export interface Waypoint {
  /** Seconds from the trajectory's start. */
  readonly time: number;
  readonly positions: readonly number[];
  readonly velocities: readonly number[];
  readonly accelerations: readonly number[];
  readonly effort: readonly number[];
}

/** A trajectory as its sender wrote it, with the joints in the sender's order. */
export interface TrajectoryRequest {
  readonly jointNames: readonly string[];
  /** Iterated only once, so a long trajectory's points need not all be in memory together. */
  readonly points: Iterable<Waypoint> & { readonly length: number };
  /** On the clock that the tracks are sampled with, in seconds. */
  readonly start: number;
}

export interface Joint {
  readonly name: string;
  /** It turns without end, so a whole turn more or less is the same place. */
  readonly continuous?: boolean | undefined;
  readonly lower?: number | undefined;
  readonly upper?: number | undefined;
}

/** What a controller takes. */
export interface Rules {
  readonly joints: readonly Joint[];
  readonly allowPartial?: boolean;
  /** Points may give only velocities or accelerations, from which the positions follow. */
  readonly allowIntegration?: boolean;
  readonly allowMovingEnd?: boolean;
  /** The velocity that still counts as at rest in a last point. By default, no more than a rounding error. */
  readonly restVelocity?: number;
  readonly allowEffort?: boolean;
  /** The joints' measured positions. */
  readonly measured?: () => readonly number[];
}

export type Fault = 'INVALID_GOAL' | 'INVALID_JOINTS' | 'OLD_HEADER_TIMESTAMP';

/** Why a trajectory cannot be followed. */
export class TrajectoryError extends Error {
  /** The name of the FollowJointTrajectory result code. */
  readonly fault: Fault;
  /** Where the mistake is, such as `points[3].positions`. */
  readonly field: string;

  constructor(fault: Fault, field: string, cause: string) {
    super(cause);
    this.fault = fault;
    this.field = field;
  }
}
