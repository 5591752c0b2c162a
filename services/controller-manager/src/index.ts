import { runActor, type Environment, type Running, type Service } from '@swervebus/bus';
import { parseLaunchArgs } from '@swervebus/config';
import { ControllerManager } from './manager.ts';
import type { ManagerOptions } from './setup/index.ts';

export * from './api.ts';
export { checkSetup, type CheckedSetup } from './check.ts';
export { formatSpeed } from './controllers/bases/top-speed.ts';

type Flags = Parameters<Service['start']>[1];

export const service: Service = {
  flags: {
    urdf: 'FILE: the robot, as URDF or xacro; left out, it comes from robot_description',
    arg: 'NAME:=VALUE: for xacro, and for $(var NAME) in parameter files; repeat it for more',
    params: 'FILE: a ROS parameter file; repeat it for more',
    spawn: 'NAME,NAME: controllers to activate at start',
    name: 'NAME: of the manager; controller_manager by default',
    namespace: 'NAME: the ROS namespace of the manager and its controllers',
    remap: 'FROM:=TO: renames a topic; repeat it for more',
  },
  switches: { 'mock-hardware': 'mock every hardware component, whatever plugin the URDF names' },
  start: (environment, flags) => runManager(environment, { ...optionsFrom(flags), realTime: true }),
};

export function optionsFrom(flags: Flags): ManagerOptions {
  return {
    urdf: flags.urdf?.at(-1),
    params: flags.params,
    args: parseLaunchArgs(flags.arg),
    spawn: flags.spawn?.flatMap((names) => names.split(/[\s,]+/).filter(Boolean)),
    mockHardware: flags['mock-hardware'] !== undefined,
    name: flags.name?.at(-1),
    namespace: flags.namespace?.at(-1),
    remap: flags.remap,
  };
}

/** Starts a manager on the bus. */
export async function runManager(
  environment: Environment,
  options: ManagerOptions,
): Promise<Running & { readonly manager: ControllerManager }> {
  const manager = await ControllerManager.create({
    configFile: environment.configFile,
    ...options,
    args: { ...environment.config.launch_args, ...options.args },
  });
  const running = runActor(manager, environment);
  return { manager, ready: running.ready.then(() => manager.joined()), stop: () => running.stop() };
}
