import {
  checkPadParams,
  FileError,
  findTwistMux,
  makeConfig,
  padSections,
  readRosParams,
  resolvePath,
  withTwistMux,
  type Config,
  type Problem,
  type RosParams,
} from '@swervebus/config';
import { readUrdf } from '@swervebus/config/urdf';
import { checkSetup, type CheckedSetup, type ManagerOptions } from '@swervebus/controller-manager';
import type { Files } from './files.ts';

export interface Verdict {
  readonly errors: readonly Problem[];
  readonly warnings: readonly Problem[];
  readonly topSpeeds: CheckedSetup['topSpeeds'];
}

type Check = () => readonly Problem[] | Promise<readonly Problem[]>;

/** Gives the files to each service that would read them, and collects what all of them say. */
export async function askServices(files: Files, manager: ManagerOptions): Promise<Verdict> {
  const { params, urdf, args } = files;
  const config = files.config?.config ?? makeConfig();
  let topSpeeds: Verdict['topSpeeds'] = new Map();

  const checkManager: Check = async () => {
    const hasHardware = urdf && urdf.hardware.length + Object.keys(config.hardware.joints).length > 0;
    if (params.length === 0 && !(files.config && hasHardware)) return [];
    const configFile = files.config?.file;
    const checked = await checkSetup({
      ...manager,
      params,
      urdf,
      args,
      config: files.config?.config,
      configFile,
    });
    topSpeeds = checked.topSpeeds;
    const readByOthers = [...padSections(params), ...(findTwistMux(params)?.sections ?? [])];
    const unread = checked.unread.filter(({ section }) => !readByOthers.includes(section));
    return [...checked.warnings, ...unread.map(({ problem }) => problem)];
  };

  const errors: Problem[] = [];
  const warnings = [files.config, urdf, ...params].flatMap((file) => file?.warnings ?? []);
  for (const check of [...checksOfNamedFiles(files), () => checkInputs(params, config), checkManager]) {
    try {
      warnings.push(...(await check()));
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      errors.push(...error.problems);
    }
  }
  return { errors, warnings, topSpeeds };
}

/** joy_node, teleop_twist_joy and twist_mux. */
function checkInputs(params: readonly RosParams[], config: Config): Problem[] {
  const mux = findTwistMux(params);
  return [...checkPadParams(params, config), ...(mux ? withTwistMux(config, mux, false).warnings : [])];
}

/** The files that the config names. */
function checksOfNamedFiles({ config: loaded, args }: Files): Check[] {
  if (!loaded) return [];
  const { config, file } = loaded;
  const padFiles = new Set(
    [config.gamepad.params, config.teleop.params].filter((path) => path !== undefined),
  );
  const checks = [...padFiles].map((path): Check => () => {
    const params = readRosParams(resolvePath(file, path), args);
    return [...params.warnings, ...checkPadParams([params], config)];
  });
  const { urdf } = config.odometry;
  return urdf === undefined
    ? checks
    : [...checks, () => readUrdf(resolvePath(file, urdf), { args }).warnings];
}
