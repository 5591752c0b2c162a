import {
  InputError,
  parseConfig,
  parseRosParams,
  readText,
  withMuxParams,
  type LaunchArgs,
  type LoadedConfig,
  type RosParams,
} from '@swervebus/config';
import { loadUrdf, MAX_URDF_BYTES, type Urdf } from '@swervebus/config/urdf';

export interface Named {
  /** Of any kind. */
  readonly files: readonly string[];
  readonly params: readonly string[];
  readonly urdf?: string;
  readonly config?: string;
  /** For parameter files, if no other config is named. */
  readonly fallbackConfig?: string;
  readonly args: LaunchArgs;
}

export interface Files {
  readonly config?: LoadedConfig & { readonly file: string };
  readonly urdf?: Urdf;
  readonly params: readonly RosParams[];
  /** The config's `launch_args`, overridden by those on the command line. */
  readonly args: LaunchArgs;
  /** The kind whose content is printed. */
  readonly subject: Kind;
}

type Kind = 'params' | 'config' | 'urdf';

/** Reads each file once, since it may be a pipe, and tells the kinds apart by content. Throws an InputError. */
export function readFiles(named: Named): Files {
  const source = (file: string, kind?: Kind): Source => {
    const read = readText(file, MAX_URDF_BYTES);
    return { ...read, file, kind: kind ?? kindOf(file, read.text) };
  };
  const given = [
    ...named.files.map((file) => source(file)),
    ...named.params.map((file) => source(file, 'params')),
  ];
  const flagged = (['urdf', 'config'] as const).flatMap((kind) => {
    const file = named[kind];
    return file === undefined ? [] : source(file, kind);
  });
  const ofKind = (kind: Kind): Source[] => [...given, ...flagged].filter((each) => each.kind === kind);
  const only = (kind: Kind, label: string): Source | undefined => {
    const all = ofKind(kind);
    if (all.length <= 1) return all[0];
    const hint = kind === 'config' ? '; a file with no ros__parameters in it counts as a config' : '';
    throw new InputError(`check takes one ${label}, not ${all.map(({ file }) => file).join(' and ')}${hint}`);
  };

  const fallback = ofKind('params').length > 0 ? named.fallbackConfig : undefined;
  const configSource =
    only('config', 'config') ?? (fallback === undefined ? undefined : source(fallback, 'config'));
  const urdfSource = only('urdf', 'URDF');
  const config = configSource && readConfigSource(configSource);
  const args = { ...config?.config.launch_args, ...named.args };
  const params = ofKind('params').map(({ text, file, warnings }) => {
    const parsed = parseRosParams(text, file, args);
    return { ...parsed, warnings: [...warnings, ...parsed.warnings] };
  });
  const urdf = urdfSource && loadUrdf(urdfSource, urdfSource.file, { args });
  const subject = (['params', 'config'] as const).find((kind) => given.some((each) => each.kind === kind));
  return { config, urdf, params, args, subject: subject ?? (urdf ? 'urdf' : 'config') };
}

type Source = ReturnType<typeof readText> & { readonly file: string; readonly kind: Kind };

function kindOf(file: string, text: string): Kind {
  if (/\.(urdf|xacro|xml)$/i.test(file) || /^<[^<]/.test(text.trimStart())) return 'urdf';
  // A misspelt ros__parameters still marks the kind, so that the error is about the spelling.
  return /^[^#\n]*\bros_*param\w{0,9}["']? ?:/im.test(text) ? 'params' : 'config';
}

function readConfigSource({ text, file, warnings }: Source): Files['config'] {
  const loaded = withMuxParams(parseConfig(text, file), file);
  return { ...loaded, file, warnings: [...warnings, ...loaded.warnings] };
}
