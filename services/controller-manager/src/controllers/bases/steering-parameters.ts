import { axle, type SteeredBase } from '@swervebus/kinematics';
import * as z from 'zod';
import { ParameterError, type ControllerContext } from '../../controller.ts';
import { uniqueNames } from '../joint-lists.ts';
import { BaseParameters } from './base.ts';
import { covarianceDiagonal } from './odometry.ts';
import { refuseSharedJoint, type JointList } from './wheels.ts';

const names = uniqueNames.max(4).optional();
const length = z.number().min(0).optional();
// ros2_controllers' default, odd as it is: the diagonal's indices in the matrix.
const covariance = covarianceDiagonal.default([0, 7, 14, 21, 28, 35]);

/** The current parameter names come first, then the older names that use "front" and "rear". */
export const SteeringParameters = BaseParameters.extend({
  reference_timeout: z.number().min(0).default(1),
  position_feedback: z.boolean().default(false),
  reduce_wheel_speed_until_steering_reached: z.boolean().default(false),
  pose_covariance_diagonal: covariance,
  twist_covariance_diagonal: covariance,
  publish_rate: z.number().positive().default(100),
  wheelbase: z.number().positive(),
  traction_joints_names: names,
  traction_joints_state_names: names,
  steering_joints_names: names,
  steering_joints_state_names: names,
  traction_wheel_radius: length,
  traction_wheels_radius: length,
  traction_track_width: length,
  steering_track_width: length,

  front_steering: z.boolean().default(true),
  front_wheels_names: names,
  front_wheels_state_names: names,
  rear_wheels_names: names,
  rear_wheels_state_names: names,
  front_wheel_radius: length,
  front_wheels_radius: length,
  rear_wheel_radius: length,
  rear_wheels_radius: length,
  front_wheel_track: length,
  rear_wheel_track: length,
  wheel_track: length,
});
export type SteeringParameters = z.output<typeof SteeringParameters>;
type Key = keyof SteeringParameters;

/** How many wheels each axle of a kind of base has. */
export interface Layout {
  readonly kind: string;
  readonly traction: 1 | 2;
  readonly steering: 1 | 2;
}

export interface Chassis {
  readonly base: SteeredBase;
  readonly radius: number;
  readonly traction: JointList;
  readonly steering: JointList;
}

/** Reads a base's joints and sizes under whichever names the file uses, and reports those left over. */
export function chassisOf(
  parameters: SteeringParameters,
  layout: Layout,
  context: ControllerContext,
): Chassis {
  const [steered, driven] = parameters.front_steering
    ? (['front', 'rear'] as const)
    : (['rear', 'front'] as const);
  const used = new Set<Key>();

  /** The first of these that is set. ROS takes 0 and an empty list as not set. */
  const first = <K extends Key>(
    ...keys: K[]
  ): { key: K; value: NonNullable<SteeringParameters[K]> } | undefined => {
    for (const key of keys) {
      const value = parameters[key];
      if (!value || (Array.isArray(value) && value.length === 0)) continue;
      for (const other of keys) if (other !== key) context.noEffect([other], `${key} is used`);
      used.add(key);
      return { key, value };
    }
    return undefined;
  };
  const missing = (key: Key, older: Key): never => {
    throw new ParameterError([key], `${layout.kind} needs it (or ${older}), and it is not set`);
  };

  const joints = (role: 'traction' | 'steering', end: 'front' | 'rear'): JointList => {
    const keys = [`${role}_joints_names`, `${end}_wheels_names`] as const;
    const commanded = first(...keys) ?? missing(...keys);
    const measured = first(`${role}_joints_state_names`, `${end}_wheels_state_names`);
    for (const { key, value } of measured ? [commanded, measured] : [commanded]) {
      if (value.length === layout[role]) continue;
      const wanted = layout[role] === 1 ? `one ${role} joint` : `two ${role} joints, right and then left`;
      throw new ParameterError([key], `has ${value.length}, and ${layout.kind} has ${wanted}`);
    }
    return { key: commanded.key, names: commanded.value, stateNames: measured?.value };
  };
  const traction = joints('traction', driven);
  const steering = joints('steering', steered);
  refuseSharedJoint(traction, steering);

  const wheel = layout.traction === 1 ? 'wheel' : 'wheels';
  const radius =
    first(
      'traction_wheels_radius',
      'traction_wheel_radius',
      `${driven}_wheels_radius`,
      `${driven}_wheel_radius`,
    ) ?? missing(`traction_${wheel}_radius`, `${driven}_${wheel}_radius`);
  const tractionTrack =
    layout.traction === 1
      ? undefined
      : (first('traction_track_width', `${driven}_wheel_track`, 'wheel_track') ??
        missing('traction_track_width', layout.steering === 1 ? 'wheel_track' : `${driven}_wheel_track`));
  const steeringTrack =
    layout.steering === 1
      ? undefined
      : (first('steering_track_width', `${steered}_wheel_track`) ?? tractionTrack);

  context.noEffect([`${steered}_wheel_radius`], 'the steered wheels are not driven');
  context.noEffect([`${steered}_wheels_radius`], 'the steered wheels are not driven');
  if (layout.steering === 1) {
    for (const key of ['steering_track_width', `${steered}_wheel_track`])
      context.noEffect([key], 'one wheel steers');
  }
  if (layout.traction === 1) {
    for (const key of ['traction_track_width', `${driven}_wheel_track`, 'wheel_track']) {
      context.noEffect([key], 'one wheel drives');
    }
  }
  if (![...used].some((key) => /^(front|rear)_/.test(key))) {
    context.noEffect(['front_steering'], 'the joints are named by what they do, not by front and rear');
  }

  const base = {
    wheelbase: parameters.wheelbase,
    traction: axle(layout.traction, tractionTrack?.value ?? 0),
    steering: axle(layout.steering, steeringTrack?.value ?? 0),
  };
  return { base, radius: radius.value, traction, steering };
}
