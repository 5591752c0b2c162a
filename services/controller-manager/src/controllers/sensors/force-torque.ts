import { at, topics } from '@swervebus/messages';
import * as z from 'zod';
import { defineController, ParameterError, type ControllerType } from '../../controller.ts';

const AXES = (['force', 'torque'] as const).flatMap((part) =>
  (['x', 'y', 'z'] as const).map((axis) => ({ part, axis })),
);

type PerAxis<Value> = Record<'force' | 'torque', Record<'x' | 'y' | 'z', Value>>;

/** One setting for each of the six axes. */
function perAxis<Value>(setting: z.ZodDefault<z.ZodType<Value>>): z.ZodType<PerAxis<Value>> {
  const vector = z.strictObject({ x: setting, y: setting, z: setting }).prefault({});
  return z.strictObject({ force: vector, torque: vector }).prefault({});
}

const Parameters = z.strictObject({
  frame_id: z.string().min(1),
  sensor_name: z.string().default(''),
  interface_names: perAxis(z.string().default('')),
  offset: perAxis(z.number().default(0)),
  multiplier: perAxis(z.number().default(1)),
  sensor_filter_chain: z.unknown().optional(),
});

/** Publishes up to six state interfaces as a wrench. An axis with no interface reads 0. */
export const forceTorqueBroadcaster: ControllerType = defineController({
  parameters: Parameters,
  configure({ frame_id, sensor_name, interface_names, offset, multiplier }, context) {
    const named = AXES.filter(({ part, axis }) => interface_names[part][axis] !== '');
    if (sensor_name && named.length > 0)
      throw new ParameterError(['interface_names'], 'cannot be given together with sensor_name');
    if (!sensor_name && named.length === 0)
      throw new ParameterError(['sensor_name'], 'is missing; give it, or at least one of interface_names');
    context.noEffect(['sensor_filter_chain'], 'filters are C++ plugins, so there is no wrench_filtered');

    const channels = (sensor_name ? AXES : named).map(({ part, axis }) => {
      const name = interface_names[part][axis] || `${sensor_name}/${part}.${axis}`;
      return { part, axis, state: context.state(name), exported: context.exportState(name) };
    });
    const topic = at(topics.sensorWrench, context.name);

    return {
      update() {
        const wrench = { force: { x: 0, y: 0, z: 0 }, torque: { x: 0, y: 0, z: 0 } };
        for (const { part, axis, state, exported } of channels)
          wrench[part][axis] = exported.value = (state.value + offset[part][axis]) * multiplier[part][axis];
        // Publishing zero for a lost reading would falsely report no contact.
        if (channels.every(({ exported }) => Number.isFinite(exported.value)))
          context.publish(topic, { header: { stamp: context.stamp(), frame_id }, wrench });
      },
    };
  },
});
