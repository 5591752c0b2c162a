import { at, topics, type ros } from '@swervebus/messages';
import * as z from 'zod';
import { defineController, type ControllerContext, type ControllerType } from '../../controller.ts';
import { fromEuler, inverse, multiply, rotate, rotateCovariance } from './rotation.ts';

const covariance = z.array(z.number()).length(9).default([0, 0, 0, 0, 0, 0, 0, 0, 0]);
const angle = z.number().default(0);

const Parameters = z.strictObject({
  sensor_name: z.string().min(1),
  frame_id: z.string().min(1),
  static_covariance_orientation: covariance,
  static_covariance_angular_velocity: covariance,
  static_covariance_linear_acceleration: covariance,
  rotation_offset: z.strictObject({ roll: angle, pitch: angle, yaw: angle }).prefault({}),
});

/** How sensor_msgs/Imu says that it has no estimate of a quantity. */
const NO_ESTIMATE = [-1, 0, 0, 0, 0, 0, 0, 0, 0];
const XYZ = ['x', 'y', 'z'] as const;

/** Publishes the ten state interfaces of an IMU as one message. */
export const imuBroadcaster: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    const { sensor_name, frame_id, rotation_offset } = parameters;
    const offset = fromEuler(rotation_offset.roll, rotation_offset.pitch, rotation_offset.yaw);
    const readOrientation = quantity(context, `${sensor_name}/orientation`, [...XYZ, 'w'], (measured) =>
      multiply(measured, inverse(offset)),
    );
    const vector = (name: string): (() => ros.Vector3 | undefined) =>
      quantity(context, `${sensor_name}/${name}`, XYZ, (measured) => rotate(offset, measured));
    const [readTurnRate, readAcceleration] = [vector('angular_velocity'), vector('linear_acceleration')];
    const turnRateCovariance = rotateCovariance(offset, parameters.static_covariance_angular_velocity);
    const accelerationCovariance = rotateCovariance(offset, parameters.static_covariance_linear_acceleration);
    const topic = at(topics.sensorImu, context.name);

    return {
      update() {
        const [orientation, turnRate, acceleration] = [readOrientation(), readTurnRate(), readAcceleration()];
        if (!orientation && !turnRate && !acceleration) return;
        context.publish(topic, {
          header: { stamp: context.stamp(), frame_id },
          orientation,
          orientation_covariance: orientation ? parameters.static_covariance_orientation : NO_ESTIMATE,
          angular_velocity: turnRate,
          angular_velocity_covariance: turnRate ? turnRateCovariance : NO_ESTIMATE,
          linear_acceleration: acceleration,
          linear_acceleration_covariance: acceleration ? accelerationCovariance : NO_ESTIMATE,
        });
      },
    };
  },
});

/**
 * Returns a function that reads `<name>.<axis>` for each axis, corrects the values and exports them to other
 * controllers. It gives undefined while an axis has no value.
 */
function quantity<Axis extends string>(
  context: ControllerContext,
  name: string,
  axes: readonly Axis[],
  correct: (measured: Record<Axis, number>) => Record<Axis, number>,
): () => Record<Axis, number> | undefined {
  const channels = axes.map((axis) => ({
    axis,
    state: context.state(`${name}.${axis}`),
    exported: context.exportState(`${name}.${axis}`),
  }));
  return () => {
    const measured = Object.fromEntries(channels.map(({ axis, state }) => [axis, state.value]));
    const corrected = correct(measured as Record<Axis, number>);
    for (const { axis, exported } of channels) exported.value = corrected[axis];
    return axes.every((axis) => Number.isFinite(corrected[axis])) ? corrected : undefined;
  };
}
