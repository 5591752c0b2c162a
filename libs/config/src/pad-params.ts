import type * as z from 'zod';
import { printWarnings, resolvePath } from './load.ts';
import { sharedButtons, teleopButtons } from './pad-buttons.ts';
import { FileError, InputError, type Problem } from './problem.ts';
import {
  checkParams,
  onlyNode,
  paramProblem,
  readRosParams,
  type NodeParams,
  type ParamSection,
  type RosParams,
} from './ros-params.ts';
import { makeConfig, type Config } from './schema.ts';
import { JoyNodeKeys } from './sections/gamepad.ts';
import { TeleopNodeKeys } from './sections/teleop.ts';
import { teleopFaults } from './teleop-checks.ts';

interface NodeKind<Schema extends z.ZodObject> {
  readonly usualName: string;
  /** Launch files rename nodes freely, so a node is recognised by keys that no other node is likely to have. */
  readonly tellingKey: RegExp;
  /** A node is also recognised if its name matches this and it has any of the expected keys. */
  readonly tellingName: RegExp;
  readonly schema: Schema;
}

const JOY = {
  usualName: 'joy_node',
  tellingKey: /^(autorepeat_rate|sticky_buttons|coalesce_interval_ms)$/,
  tellingName: /(joy|game|pad)[^/]*$/i,
  schema: JoyNodeKeys,
};
const TELEOP = {
  usualName: 'teleop_twist_joy_node',
  tellingKey: /^(axis_linear|axis_angular|enable_turbo_button|require_enable_button)$/,
  tellingName: /teleop[^/]*$/i,
  schema: TeleopNodeKeys,
};
const EXPECTED_KEYS = ['use_sim_time', ...[JOY, TELEOP].flatMap(({ schema }) => Object.keys(schema.shape))];

/**
 * The config with the parameters of joy_node and teleop_twist_joy laid over it, from the files given or else from
 * those that the config names. Both services read both nodes, so they agree on which mapping drives.
 */
export function withPadParams(
  { config, configFile }: { readonly config: Config; readonly configFile?: string },
  service: 'gamepad' | 'teleop',
  given?: readonly string[],
): Config {
  const named = [config.gamepad.params, config.teleop.params].flatMap((path) =>
    path === undefined ? [] : resolvePath(configFile, path),
  );
  const paths = [...new Set(given ?? named)];
  if (paths.length === 0) return config;
  const files = paths.map((path) => readRosParams(path, config.launch_args));
  printWarnings(files.flatMap(({ warnings }) => warnings));

  const joy = findNode(files, JOY);
  const teleop = findNode(files, TELEOP);
  const needsTeleop = given ? service === 'teleop' : config.teleop.params !== undefined;
  if (!teleop && (needsTeleop || !joy)) {
    const wanted = needsTeleop ? 'teleop_twist_joy, such as axis_linear' : 'joy_node, such as deadzone';
    throw new InputError(`${paths.join(', ')}: no node has parameters of ${wanted}`);
  }

  const read = { gamepad: joy && check(joy, JOY), teleop: teleop && check(teleop, TELEOP) };
  printWarnings(read[service]?.unknown ?? []);
  printWarnings(buttonWarnings(teleop, config));
  // What the file leaves out stays as the config has it.
  const joyKeys = Object.entries(read.gamepad?.value ?? {}).filter(([key]) => joy?.values[key] !== undefined);
  const teleopKeys = read.teleop && { ...read.teleop.value, enabled: true };
  return {
    ...config,
    gamepad: { ...config.gamepad, ...Object.fromEntries(joyKeys) },
    teleop: { ...config.teleop, ...teleopKeys },
  };
}

/**
 * Checks whichever of the two nodes the files have. Throws on errors, and returns the warnings: unknown parameters,
 * buttons that the config uses for the e-stop, and axes and buttons that no pad has.
 */
export function checkPadParams(files: readonly RosParams[], config: Config = makeConfig()): Problem[] {
  const unknown = [JOY, TELEOP].flatMap((kind: NodeKind<z.ZodObject>) => {
    const node = findNode(files, kind);
    return node ? check(node, kind).unknown : [];
  });
  const teleop = findNode(files, TELEOP);
  return [...unknown, ...buttonWarnings(teleop, config), ...mappingWarnings(teleop, config)];
}

/** The sections that the gamepad and teleop services would read. */
export function padSections(files: readonly RosParams[]): ParamSection[] {
  return [JOY, TELEOP].flatMap((kind: NodeKind<z.ZodObject>) => findNode(files, kind)?.sections ?? []);
}

function mappingWarnings(teleop: NodeParams | undefined, config: Config): Problem[] {
  if (!teleop) return [];
  const faults = teleopFaults({ ...config.teleop, ...check(teleop, TELEOP).value });
  const problems = (fatal: boolean): Problem[] =>
    faults
      .filter((each) => each.fatal === fatal)
      .map(({ key, message }) => paramProblem(teleop, key, message));
  if (problems(true).length > 0) throw new FileError(problems(true));
  return problems(false);
}

function buttonWarnings(teleop: NodeParams | undefined, config: Config): Problem[] {
  if (!teleop) return [];
  return sharedButtons(config, teleopButtons(check(teleop, TELEOP).value)).map(({ key, message }) =>
    paramProblem(teleop, key.split('.').slice(1), message),
  );
}

function findNode(files: readonly RosParams[], kind: NodeKind<z.ZodObject>): NodeParams | undefined {
  const names = files
    .flatMap(({ sections }) => sections)
    .flatMap(({ pattern, tree }) => {
      const name = pattern.replace(/\*+$/, kind.usualName);
      const tells = (key: string): boolean =>
        kind.tellingKey.test(key) || (kind.tellingName.test(name) && Object.hasOwn(kind.schema.shape, key));
      return [...tree.entries.keys()].some(tells) ? name : [];
    });
  return onlyNode(files, names, kind.usualName);
}

function check<Schema extends z.ZodObject>(
  node: NodeParams,
  kind: NodeKind<Schema>,
): { value: z.output<Schema>; unknown: Problem[] } {
  const { value, errors, unknown } = checkParams(node, kind.schema);
  if (!value) throw new FileError(errors);
  const isSiblings = (key: string): boolean => EXPECTED_KEYS.includes(key) && !(key in kind.schema.shape);
  const own = unknown.filter(({ key = '' }) => !isSiblings(key.split('.')[0] ?? ''));
  return { value, unknown: own.map(withUnit) };
}

/** ROS 1's key is in seconds, so copying its value to the key that the hint names would be wrong. */
function withUnit(problem: Problem): Problem {
  if (problem.key !== 'coalesce_interval') return problem;
  return { ...problem, message: `${problem.message} That one is in ms, not seconds: 0.01 becomes 10` };
}
