import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { formatPath } from '@swervebus/messages';
import { crossCheck } from './cross-checks.ts';
import { withDerivedDefaults } from './derived-defaults.ts';
import { findTwistMux, withTwistMux } from './mux-params.ts';
import { Findings, formatProblems, giveUp, type Place, type Problem } from './problem.ts';
import { readRosParams } from './ros-params.ts';
import { ConfigSchema, makeConfig, type Config } from './schema.ts';
import { readText } from './text.ts';
import { checkTree, type Checked } from './yaml/check.ts';
import { parseYaml } from './yaml/parse.ts';
import { shapeAt } from './yaml/shape.ts';
import { MAX_YAML_BYTES } from './yaml/syntax.ts';
import { find, leavesOf, placeOf, type Branch, type Path } from './yaml/tree.ts';

export interface LoadedConfig {
  readonly config: Config;
  /** The line of each key that the file sets, by its dotted name: `drive.wheel_radius`. */
  readonly lines: ReadonlyMap<string, number | undefined>;
  readonly warnings: readonly Problem[];
}

/** Their defaults are guesses, so speeds and distances are wrong until a team sets them. */
export const PLACEHOLDER_KEYS: readonly string[] = [
  'drive.wheel_radius',
  'drive.gear_ratio',
  'drive.pole_pairs',
];

/** The config, with its warnings on standard error. With no file, the defaults. */
export function loadConfig(file: string | undefined): Config {
  const { config, warnings } = readConfig(file);
  printWarnings(warnings);
  return config;
}

export function printWarnings(warnings: readonly Problem[]): void {
  if (warnings.length > 0) process.stderr.write(`${formatProblems(warnings, 'warning: ')}\n`);
}

export function readConfig(file: string | undefined): LoadedConfig {
  if (file === undefined) return { config: makeConfig(), lines: new Map(), warnings: [] };
  const { text, warnings } = readText(file, MAX_YAML_BYTES);
  const loaded = withMuxParams(parseConfig(text, file), file);
  return { ...loaded, warnings: [...warnings, ...loaded.warnings] };
}

/** Reads the files under `mux.params`. Several services must agree on the inputs, so they become part of the config. */
export function withMuxParams(loaded: LoadedConfig, file: string): LoadedConfig {
  const { mux, launch_args } = loaded.config;
  if (!mux.params?.length) return loaded;
  const files = mux.params.map((path) => readRosParams(resolvePath(file, path), launch_args));
  const node =
    findTwistMux(files) ??
    giveUp(
      { file, line: loaded.lines.get('mux.params') },
      `mux.params: no node in ${mux.params.join(' or ')} has twist_mux's topics or locks`,
    );
  const { config, warnings } = withTwistMux(loaded.config, node, loaded.lines.has('mux.stick_priority'));
  const ofFiles = files.flatMap((each) => each.warnings);
  return { ...loaded, config, warnings: [...loaded.warnings, ...ofFiles, ...warnings] };
}

/** Throws a FileError with everything that is wrong. */
export function parseConfig(text: string, file: string): LoadedConfig {
  const findings = new Findings();
  const tree = parseTree(text, file, findings);
  // Warn, because a failed copy or a power cut leaves an empty file, and the defaults may not suit the robot.
  if (text.trim() === '') findings.warn({ file }, '', 'it is empty, so every key has its default');
  const checked = checkTree(tree, ConfigSchema);
  for (const error of checked.errors) findings.errors.push(error);
  for (const { path, tree: stranger, hint } of checked.unknown) {
    const isRos = leavesOf(stranger).some((leaf) => leaf.path.includes('ros__parameters'));
    const advice = isRos ? '; this is a ROS parameter file, not a swervebus config' : hint;
    findings.error(stranger, formatPath(path), `unknown key${advice}`);
  }

  // Which ids and joints count depends on the type of the base.
  const knowsBase = !checked.errors.some(({ key }) => key === 'drive.type');
  const valid = checked.value ?? (knowsBase ? validPart(checked) : undefined);
  const config = valid && withDerivedDefaults(valid, checked.draft);
  for (const { paths, message, warning } of config ? crossCheck(config) : []) {
    if (paths.some((path) => checked.errorPaths.some((wrong) => overlaps(path, wrong)))) continue;
    const path = paths.find((each) => find(tree, each)) ?? paths[0] ?? [];
    findings[warning ? 'warn' : 'error'](placeOf(tree, path), formatPath(path), message);
  }
  findings.throwIfErrors();

  const lines = new Map(leavesOf(tree).map((leaf) => [leaf.path.join('.'), leaf.tree.line]));
  return { config: config ?? makeConfig(), lines, warnings: findings.warnings };
}

/** The config with defaults in place of the wrong values, so that one run finds the clashes as well. */
function validPart({ draft, errorPaths }: Checked<Config>): Config | undefined {
  for (const path of errorPaths) {
    // Drop a list whole, since its items have no defaults.
    const listAt = path.findIndex((key) => typeof key === 'number');
    const keys = listAt < 0 ? path : path.slice(0, listAt);
    const parent = keys.slice(0, -1).reduce<unknown>((value, key) => Reflect.get(Object(value), key), draft);
    Reflect.deleteProperty(Object(parent), keys.at(-1) ?? '');
  }
  return ConfigSchema.safeParse(draft).data;
}

function overlaps(a: Path, b: Path): boolean {
  return a.every((key, index) => index >= b.length || typeof key === 'number' || key === b[index]);
}

/** Gives the place of a key in a config file: its own line, or else that of the nearest section that is written. */
export function placesInConfig(file: string | undefined): (key: string) => Place {
  // A pipe cannot be read a second time.
  if (file === undefined || !statSync(file, { throwIfNoEntry: false })?.isFile())
    return () => ({ file: file ?? 'the config' });
  const tree = parseTree(readText(file, MAX_YAML_BYTES).text, file, new Findings());
  return (key) =>
    placeOf(
      tree,
      key.split('.').map((level) => (/^\d+$/.test(level) ? Number(level) : level)),
    );
}

/** Dotted keys are nested, except in sections whose keys are user-chosen names. There a dot is part of the name. */
function parseTree(text: string, file: string, findings: Findings): Branch {
  return parseYaml(text, file, findings, (path) => shapeAt(ConfigSchema, path)?.type !== 'record');
}

/** The placeholders that the file has not set. */
export function placeholdersOf({ lines }: LoadedConfig): string[] {
  return PLACEHOLDER_KEYS.filter((key) => !lines.has(key));
}

/** A path in a config is relative to the config file, or with no file to the working directory. */
export function resolvePath(configFile: string | undefined, path: string): string {
  return resolve(configFile === undefined ? '.' : dirname(configFile), path);
}
