import * as z from 'zod';
import type { ControllerContext, Joint, JointLimits } from '../controller.ts';

/** A list of names with no repeats. */
export const uniqueNames: z.ZodArray<z.ZodString> = z.array(z.string().min(1)).check(({ value, issues }) => {
  const index = value.findIndex((name, at) => value.indexOf(name) < at);
  if (index >= 0)
    issues.push({ code: 'custom', path: [index], input: value, message: `repeats ${value[index]}` });
});

const UNLIMITED: JointLimits = { lower: -Infinity, upper: Infinity, velocity: Infinity, effort: Infinity };

/** The URDF's joint, also when it is named through another controller, as `pid/left_wheel` is. */
export function jointOf(context: ControllerContext, name: string): Joint {
  const joint = context.joints.get(name) ?? context.joints.get(name.slice(name.lastIndexOf('/') + 1));
  return joint ?? { name, type: 'unknown', limits: UNLIMITED };
}

/** JSON has no NaN, so a list with a gap goes out empty, which in ROS means "not known". */
export function known(values: number[]): number[] {
  return values.every(Number.isFinite) ? values : [];
}
