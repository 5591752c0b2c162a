import {
  checkPadParams,
  FileError,
  formatProblem,
  InputError,
  parseConfig,
  parseRosParams,
  readConfig,
  readRosParams,
  readText,
  resolvePath,
  valuesByPattern,
  type Config,
  type Problem,
  type RosParams,
} from '@swervebus/config';
import { MAX_URDF_BYTES, parseUrdf, readUrdf, type Urdf } from '@swervebus/config/urdf';
import { checkSetup } from '@swervebus/controller-manager';

export interface Understood {
  readonly content: unknown;
  readonly warnings: readonly Problem[];
}

/** Reads a file of any of the three kinds, which it tells apart by content. Throws a FileError. */
export function understand(file: string, urdfFile?: string, configFile?: string): Understood {
  const { text, warnings } = readText(file, MAX_URDF_BYTES);
  const isXml = /\.(urdf|xacro|xml)$/i.test(file) || /^<[^<]/.test(text.trimStart());
  // A misspelt ros__parameters still marks the kind, so that the error is about the spelling.
  const isRosParams = /^[^#\n]*\bros_*param\w{0,9}["']? ?:/im.test(text);
  if (urdfFile !== undefined && (isXml || !isRosParams))
    throw new InputError('--urdf goes with a ROS parameter file');
  if (configFile !== undefined && (isXml || !isRosParams))
    throw new InputError('--config goes with a ROS parameter file');
  const read = (isXml ? urdf : isRosParams ? rosParams : config)(text, file, urdfFile, configFile);
  return { content: read.content, warnings: [...warnings, ...read.warnings] };
}

function config(text: string, file: string): Understood {
  const { config: content, warnings } = parseConfig(text, file);
  const paramFiles = new Set(
    [content.gamepad.params, content.teleop.params].filter((path) => path !== undefined),
  );
  const { urdf: urdfFile } = content.odometry;
  const named = gather([
    ...[...paramFiles].map((path) => () => checkNodes(readRosParams(resolvePath(file, path)), content)),
    () => (urdfFile === undefined ? [] : readUrdf(resolvePath(file, urdfFile)).warnings),
  ]);
  return { content, warnings: [...warnings, ...named] };
}

/** Runs every check, and gives all their warnings or throws all their errors. */
function gather(checks: readonly (() => readonly Problem[])[]): Problem[] {
  const errors: (readonly Problem[])[] = [];
  const warnings = checks.flatMap((check) => {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      errors.push(error.problems);
      return [];
    }
  });
  if (errors.length > 0) throw new FileError(errors.flat());
  return warnings;
}

function rosParams(text: string, file: string, urdfFile?: string, configFile?: string): Understood {
  const params = parseRosParams(text, file);
  const robot = urdfFile === undefined ? undefined : readUrdf(urdfFile);
  return {
    content: valuesByPattern(params),
    warnings: checkNodes(params, readConfig(configFile).config, robot),
  };
}

/** Checks the parameters of each node that a service here stands in for. */
function checkNodes(params: RosParams, settings: Config, robot?: Urdf): Problem[] {
  const found = gather([() => checkPadParams([params], settings), () => checkSetup([params], robot)]);
  // A service's check may repeat the file's own warnings.
  return [...new Map([...params.warnings, ...found].map((each) => [formatProblem(each), each])).values()];
}

function urdf(text: string, file: string): Understood {
  const { name, root, links, joints, hardware, warnings } = parseUrdf(text, file);
  return {
    content: withoutLines({ name, root, links: links.map((link) => link.name), joints, hardware }),
    warnings,
  };
}

/** Line numbers serve messages. Left out, two files that mean the same print the same. */
function withoutLines(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutLines);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .filter(
        ([key, inner]) => typeof inner === 'string' || !['line', 'pluginLine', 'paramLines'].includes(key),
      )
      .map(([key, inner]) => [key, withoutLines(inner)]),
  );
}
