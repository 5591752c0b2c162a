import { formatProblem, valuesByPattern } from '@swervebus/config';
import { formatSpeed } from '@swervebus/controller-manager';
import type { Files } from './files.ts';
import type { Verdict } from './services.ts';

/** What `check` understood, as JSON. */
export function understood(files: Files, { topSpeeds }: Verdict): string {
  return JSON.stringify(contentOf(files, topSpeeds), spellOut, 2);
}

function contentOf({ subject, config, urdf, params }: Files, topSpeeds: Verdict['topSpeeds']): unknown {
  if (subject === 'config') return config?.config;
  if (subject === 'urdf' && urdf) {
    const { name, root, links, joints, hardware } = urdf;
    return withoutLines({ name, root, links: links.map((link) => link.name), joints, hardware });
  }
  const values = valuesByPattern(params.flatMap(({ sections }) => sections));
  if (topSpeeds.size === 0) return values;
  const bases = [...topSpeeds].map(([name, { metresPerSecond, source }]) => [
    name,
    {
      speed: source ? formatSpeed(metresPerSecond) : 'no limit',
      set_by: source && formatProblem({ file: source.file, line: source.line, message: source.what }),
      to_lift_it: source?.remedy,
    },
  ]);
  return { ...values, top_speed: Object.fromEntries(bases) };
}

/** JSON would print NaN and the infinities, which ROS uses for "no limit", as null. */
function spellOut(_key: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** Drops line numbers, which only error messages need, so that equivalent files print the same. */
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
