import * as z from 'zod';

/** What a ROS parameter can hold: one value, or a list of one kind. */
export const ParameterValue = z.union([
  z.boolean(),
  z.number(),
  z.string(),
  z.array(z.boolean()),
  z.array(z.number()),
  z.array(z.string()),
]);
export type ParameterValue = z.output<typeof ParameterValue>;
