import {
  paramProblem,
  placesInConfig,
  readRosParams,
  type LaunchArgs,
  type Place,
  type Problem,
  type RosParams,
} from '@swervebus/config';
import { parseUrdf, readUrdf, type Urdf } from '@swervebus/config/urdf';
import { builtInControllers, builtInHardware } from '../built-in.ts';
import type { ControllerTypes } from '../controller.ts';
import type { HardwareTypes } from '../hardware.ts';
import { Names } from './names.ts';
import { Parameters } from './parameters.ts';
import { Plugins, type Loading } from './plugins.ts';

export interface ManagerOptions {
  /** A URDF or xacro file, or what `parseUrdf` gave. Left out, the manager waits for `robot_description`. */
  readonly urdf?: string | Urdf;
  /** Files, or what `parseRosParams` gave. A later one overrides an earlier one. */
  readonly params?: readonly (string | RosParams)[];
  /** For xacro, and for `$(var name)` in parameter files. */
  readonly args?: LaunchArgs;
  /** Only so that a message can give the line of a config key. */
  readonly configFile?: string;
  /** `controller_manager` by default. */
  readonly name?: string;
  readonly namespace?: string;
  /** Each is `from:=to`. */
  readonly remap?: readonly string[];
  /** Mocks every hardware component, whatever plugin the URDF names. */
  readonly mockHardware?: boolean;
  /** Controllers to load and configure at start, and to activate once their hardware is ready. */
  readonly spawn?: readonly string[];
  readonly controllerTypes?: ControllerTypes;
  readonly hardwareTypes?: HardwareTypes;
  /**
   * Set if the manager has its own thread. It then sleeps in the thread to meet deadlines exactly, and asks for
   * real-time priority. Otherwise it uses the bus's ordinary timers, as virtual time requires.
   */
  readonly realTime?: boolean;
}

/** Everything that a manager reads from disk, read and checked. */
export interface Setup {
  readonly options: ManagerOptions;
  readonly names: Names;
  readonly parameters: Parameters;
  readonly plugins: Plugins;
  readonly urdf?: Urdf;
  readonly placeInConfig: (key: string) => Place;
}

/** Throws an InputError that names the file, the place and the cause. */
export function readSetup(options: ManagerOptions): Setup {
  const names = new Names(options.name ?? 'controller_manager', options.namespace ?? '', options.remap ?? []);
  const { args } = options;
  const files = (options.params ?? []).map((each) =>
    typeof each === 'string' ? readRosParams(each, args) : each,
  );
  const parameters = new Parameters(files, names, args);
  const urdf =
    typeof options.urdf === 'string'
      ? readUrdf(options.urdf, { args })
      : (options.urdf ?? urdfIn(parameters));

  const plugins = new Plugins(
    { ...builtInControllers, ...options.controllerTypes },
    { ...builtInHardware, ...options.hardwareTypes },
  );
  return { options, names, parameters, plugins, urdf, placeInConfig: placesInConfig(options.configFile) };
}

/** Finds the team's own modules that the files name. */
export async function loadPlugins(
  { options, names, parameters, plugins, urdf }: Setup,
  how: Loading,
): Promise<void> {
  for (const folder of parameters.settings.plugin_path)
    await plugins.loadFolder(folder, how, (message) => paramProblem(parameters.node, 'plugin_path', message));
  for (const name of parameters.declared) {
    const { type = '', typeAt } = parameters.controller(name, names.namespace);
    await plugins.loadType(type, how, typeAt);
  }
  if (urdf && !options.mockHardware) {
    for (const { plugin, pluginLine: line } of urdf.hardware)
      await plugins.loadType(plugin, how, (message): Problem => ({
        file: urdf.file,
        line,
        key: 'plugin',
        message,
      }));
  }
}

/** Humble's launch files pass the URDF as a parameter. */
function urdfIn({ settings, node }: Parameters): Urdf | undefined {
  if (settings.robot_description === undefined) return undefined;
  const { file } = paramProblem(node, 'robot_description', '');
  return parseUrdf(settings.robot_description, `${file} (robot_description)`);
}
