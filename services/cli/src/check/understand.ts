import {
  InputError,
  parseConfig,
  parseRosParams,
  readText,
  valuesByPattern,
  type Problem,
} from '@swervebus/config';
import { MAX_URDF_BYTES, parseUrdf, readUrdf } from '@swervebus/config/urdf';
import { checkSetup } from '@swervebus/controller-manager';

export interface Understood {
  readonly content: unknown;
  readonly warnings: readonly Problem[];
}

/** Reads a file of any of the three kinds, which it tells apart by content. Throws a FileError. */
export function understand(file: string, urdfFile?: string): Understood {
  const { text, warnings } = readText(file, MAX_URDF_BYTES);
  const isXml = /\.(urdf|xacro|xml)$/i.test(file) || /^<[^<]/.test(text.trimStart());
  // A misspelt ros__parameters still marks the kind, so that the error is about the spelling.
  const isRosParams = /^[^#\n]*\bros_*param\w{0,9}["']? ?:/im.test(text);
  if (urdfFile !== undefined && (isXml || !isRosParams))
    throw new InputError('--urdf goes with a ROS parameter file');
  const read = (isXml ? urdf : isRosParams ? rosParams : config)(text, file, urdfFile);
  return { content: read.content, warnings: [...warnings, ...read.warnings] };
}

function config(text: string, file: string): Understood {
  const loaded = parseConfig(text, file);
  return { content: loaded.config, warnings: loaded.warnings };
}

function rosParams(text: string, file: string, urdfFile?: string): Understood {
  const params = parseRosParams(text, file);
  const warnings = checkSetup([params], urdfFile === undefined ? undefined : readUrdf(urdfFile));
  return { content: valuesByPattern(params), warnings };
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
