// The sticks and `cmd_vel` also drive the wheels in the config's `drive` section, through swerve-ik instead of a
// controller. Both paths must use the same robot dimensions.
import { wheelsOf } from '@swervebus/config';
import type { ControllerContext } from '../../controller.ts';
import { jointOf } from '../joint-lists.ts';

const TOLERANCE = 0.02;

/** Warns if a size of a base on the drive's own VESCs differs from the config's. `wheel` is one of its joints. */
export function compareWithDrive(
  context: ControllerContext,
  wheel: { readonly key: string; readonly name: string },
  size: { readonly configKey: string; readonly inConfig: number; readonly here: number },
): void {
  const { vescId } = jointOf(context, wheel.name);
  if (!wheelsOf(context.config).some(({ drive }) => drive.id === vescId)) return;
  if (Math.abs(size.inConfig / size.here - 1) <= TOLERANCE) return;
  const result = 'so the sticks, cmd_vel and odom would go by the wrong size';
  context.warnAt(
    [wheel.key],
    `the config's ${size.configKey} is ${size.inConfig} m and this controller has ${Number(size.here.toPrecision(4))} m, ${result}`,
  );
}

/** Warns of a wheel whose VESC would stand still at low speeds, which bends the base's path. */
export function warnIfNoCrawl(context: ControllerContext, key: string, name: string): void {
  const { vescId } = jointOf(context, name);
  const motor = context.config.can.motors.find(({ id }) => id === vescId);
  if (!motor || motor.role === 'drive' || motor.crawl) return;
  const remedy = `give VESC ${motor.id} "role: drive" under can.motors`;
  context.warnAt([key], `${name} will neither turn slowly nor hold on a hill: ${remedy}`);
}
