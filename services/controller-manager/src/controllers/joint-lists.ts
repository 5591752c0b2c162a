import * as z from 'zod';
import type { ControllerContext, Joint } from '../controller.ts';
import { UNLIMITED } from '../part.ts';
import { limitThatBit } from '../runtime/limits.ts';
import { splitInterface } from '../runtime/slot.ts';
import { describeLimit } from '../setup/joint-limits.ts';

/** A list of names with no repeats. */
export const uniqueNames: z.ZodArray<z.ZodString> = z.array(z.string().min(1)).check(({ value, issues }) => {
  const index = value.findIndex((name, at) => value.indexOf(name) < at);
  if (index >= 0)
    issues.push({ code: 'custom', path: [index], input: value, message: `repeats ${value[index]}` });
});

/** The URDF's joint, also when it is named through another controller, as `pid/left_wheel` is. */
export function jointOf(context: ControllerContext, name: string): Joint {
  const joint = context.joints.get(name) ?? context.joints.get(name.slice(name.lastIndexOf('/') + 1));
  return joint ?? { name, type: 'unknown', limits: UNLIMITED };
}

/** The values that the URDF allows on an interface such as `elbow/position`. */
export function rangeOf(context: ControllerContext, name: string): readonly [number, number] {
  const [joint, kind] = splitInterface(name);
  const { limits } = jointOf(context, joint);
  if (kind === 'position') return [limits.lower, limits.upper];
  if (kind === 'velocity' || kind === 'effort') return [-limits[kind], limits[kind]];
  return [-Infinity, Infinity];
}

/** Whether a command on this interface keeps a joint moving, and so must expire when its sender goes silent. */
export function isPerishable(name: string): boolean {
  return ['velocity', 'acceleration', 'effort'].includes(splitInterface(name)[1]);
}

/** The end of a refusal message: where the exceeded limit is written. `name` is an interface name. */
export function whereLimited(context: ControllerContext, name: string, value: number): string {
  const [joint, kind] = splitInterface(name);
  const { limits, limitSources } = jointOf(context, joint);
  const source = limitSources?.[limitThatBit(kind, value, limits)];
  return source ? `, set by ${describeLimit(source)}` : '';
}

/** JSON has no NaN, so a list with a gap goes out empty, which in ROS means "not known". */
export function known(values: number[]): number[] {
  return values.every(Number.isFinite) ? values : [];
}
