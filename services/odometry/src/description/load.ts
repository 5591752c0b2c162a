import { createLogger, type Environment } from '@swervebus/bus';
import { formatProblem, resolvePath, wheelsOf } from '@swervebus/config';
import type { Description } from './generate.ts';

/** The team's own URDF, if the config names one. Throws a FileError if it is broken. */
export async function loadDescription({ config, configFile }: Environment): Promise<Description | undefined> {
  const { urdf: path, base_frame, publish_tf } = config.odometry;
  if (path === undefined) return undefined;
  // The XML parser stays out of memory unless it is needed.
  const { readUrdf } = await import('@swervebus/config/urdf');
  const urdf = readUrdf(resolvePath(configFile, path), { args: config.launch_args });

  const log = createLogger('odometry');
  for (const warning of urdf.warnings) log.warn(formatProblem(warning));
  if (publish_tf && urdf.root !== base_frame) {
    log.warn(
      `the root link of ${urdf.file} is "${urdf.root}": set odometry.base_frame to it, or tf will not be one tree`,
    );
  }
  const missing = wheelsOf(config)
    .flatMap(({ drive, steer }) => (steer ? [drive.joint, steer.joint] : [drive.joint]))
    .filter((name) => !urdf.joints.some((joint) => joint.name === name));
  if (missing.length > 0) log.warn(`${urdf.file} has no joint named ${missing.join(', ')}: those get no tf`);
  return urdf;
}
