import type { Environment } from '@swervebus/bus';
import {
  findTwistMux,
  parseLaunchArgs,
  printWarnings,
  readConfig,
  readRosParams,
  withTwistMux,
  type RosParams,
} from '@swervebus/config';

interface Flags {
  readonly params?: readonly string[];
  readonly arg?: readonly string[];
}

/**
 * Puts what `up`'s flags say for every service into the config: the launch arguments, and a twist_mux file's
 * inputs. Also gives the parameter files that are left for the controller manager.
 */
export function withRobotFiles(
  environment: Environment,
  { params = [], arg }: Flags,
): { environment: Environment; params: RosParams[] } {
  const launch_args = { ...environment.config.launch_args, ...parseLaunchArgs(arg) };
  let config = { ...environment.config, launch_args };
  const files = params.map((file) => readRosParams(file, launch_args));
  const mux = findTwistMux(files);
  if (mux) {
    const read = withTwistMux(
      config,
      mux,
      readConfig(environment.configFile).lines.has('mux.stick_priority'),
    );
    printWarnings(read.warnings);
    config = read.config;
  }
  const left = files.filter(({ sections }) => !sections.every((each) => mux?.sections.includes(each)));
  return {
    environment: { ...environment, config },
    params: left,
  };
}
