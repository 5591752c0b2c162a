import { messageOf } from '@swervebus/bus';
import { formatProblem, placeholdersOf, readConfig, type Config } from '@swervebus/config';
import { listPads, noPadMessage } from '@swervebus/gamepad';
import { fail, ok, warn, type Finding } from './finding.ts';

export function checkConfig(file: string | undefined): Finding[] {
  try {
    const loaded = readConfig(file);
    const placeholders = placeholdersOf(loaded).join(', ');
    const measure = 'measure them and set them in the config; "swervebus calibrate" finds the distance scale';
    return [
      ok('config', file ?? 'no file, so the defaults are used'),
      ...loaded.warnings.map((problem) => warn('config', formatProblem(problem), 'change that line')),
      ...(placeholders
        ? [warn('config', `speeds and distances rest on placeholders: ${placeholders}`, measure)]
        : []),
    ];
  } catch (error) {
    return [fail('config', messageOf(error), 'correct the file, and run doctor again for the other checks')];
  }
}

export async function checkPads(config: Config): Promise<Finding[]> {
  const pads = await listPads(config.gamepad);
  if (pads.length === 0) return [warn('pad', 'none on this computer', noPadMessage())];
  return pads.map(({ name, backend, problem }) =>
    problem ? fail('pad', `${name} cannot be opened`, problem) : ok('pad', `${name}, through ${backend}`),
  );
}
