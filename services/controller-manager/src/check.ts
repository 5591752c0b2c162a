import { FileError, makeConfig, type Config, type Problem, type RosParams } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import type { TopSpeed } from './controller.ts';
import { offlineContext, rehearse, type Rehearsal } from './runtime/rehearse.ts';
import { Robot } from './runtime/robot.ts';
import { loadPlugins, readSetup, type ManagerOptions, type Setup } from './setup/index.ts';
import { spawnAtStart } from './spawn.ts';

export interface CheckedSetup {
  readonly warnings: readonly Problem[];
  /** Blocks of the parameter files that belong to neither a controller nor the manager. */
  readonly unread: Setup['parameters']['unread'];
  /** Each base's top speed, by its controller's full name. Known only with a URDF. */
  readonly topSpeeds: ReadonlyMap<string, TopSpeed>;
}

export interface CheckOptions extends ManagerOptions {
  readonly params: readonly RosParams[];
  readonly urdf?: Urdf;
  /**
   * Without a config, the replacements for the URDF's plugins are unknown, so hardware that cannot start only warns.
   */
  readonly config?: Config;
}

/**
 * Starts the robot as a manager would, but on an offline bus and without running a team's modules. Rejects with an
 * InputError if a real start would fail or log an error.
 */
export async function checkSetup(options: CheckOptions): Promise<CheckedSetup> {
  if (options.namespace !== undefined) return checkInNamespace(options);
  const [first, ...others] = readSetup(options).parameters.onlyForNamespaces();
  if (!first) return checkInNamespace(options);

  const all = [first, ...others];
  const checked = await Promise.all(all.map(({ namespace }) => checkInNamespace({ ...options, namespace })));
  const flags = all.map(({ namespace }) => `--namespace ${namespace}`).join(' or ');
  const advice = {
    file: first.file,
    line: first.line,
    message: `checked with ${flags}; start it with that too`,
  };
  return {
    warnings: [advice, ...checked.flatMap(({ warnings }) => warnings)],
    unread: (checked[0]?.unread ?? []).filter(({ section }) =>
      checked.every(({ unread }) => unread.some((each) => each.section === section)),
    ),
    topSpeeds: new Map(checked.flatMap(({ topSpeeds }) => [...topSpeeds])),
  };
}

async function checkInNamespace(options: CheckOptions): Promise<CheckedSetup> {
  const setup = readSetup(options);
  await loadPlugins(setup, 'list');
  const { urdf, parameters, names } = setup;
  const { errors, warnings, topSpeeds } = urdf
    ? withUrdf(setup, urdf, options.config)
    : withoutUrdf(setup, options.config);
  if (errors.length > 0) throw new FileError(errors);
  const prefix = names.namespace === '' ? '' : `${names.namespace}/`;
  return {
    warnings: [...parameters.warnings, ...warnings],
    unread: parameters.unread,
    topSpeeds: new Map(urdf ? [...topSpeeds].map(([name, speed]) => [prefix + name, speed]) : []),
  };
}

function withUrdf(setup: Setup, urdf: Urdf, config: Config | undefined): Rehearsal {
  const warnings: Problem[] = [];
  const start = (mockHardware: boolean | undefined): Robot => {
    warnings.length = 0;
    const robot = new Robot({
      setup: { ...setup, options: { ...setup.options, mockHardware } },
      urdf,
      context: offlineContext(config ?? makeConfig()),
      stopped: () => undefined,
      onChange() {},
      warn: (problem) => warnings.push(problem),
    });
    robot.startHardware();
    return robot;
  };

  let robot: Robot;
  try {
    robot = start(setup.options.mockHardware);
  } catch (error) {
    if (config || !(error instanceof FileError)) throw error;
    robot = start(true);
    const asWarning = (each: Problem): Problem => ({
      ...each,
      message: `with no --config, a start refuses this: ${each.message}`,
    });
    warnings.unshift(...error.problems.map(asWarning));
  }
  const rehearsal = robot.check();
  if (rehearsal.errors.length === 0) spawnAtStart(robot, setup.options.spawn ?? []);
  return { ...rehearsal, warnings: [...warnings, ...rehearsal.warnings] };
}

function withoutUrdf(setup: Setup, config: Config = makeConfig()): Rehearsal {
  // Without a URDF, joint names cannot be checked.
  const catalogue = { hardware: () => [], isController: () => true, availableStates: () => [] };
  return rehearse(setup, { config, joints: new Map(), catalogue });
}
