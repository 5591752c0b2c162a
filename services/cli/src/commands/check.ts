import { InputError, printWarnings } from '@swervebus/config';
import { understand } from '../check/understand.ts';
import { CONFIG_FLAG, JSON_FLAG, parseFlags, type Command } from '../command.ts';

export const command: Command = {
  help: `Usage: swervebus check <file> [--urdf FILE] [--config FILE] [--strict]

Checks a config, a ROS parameter file or a URDF, and prints what it understood as JSON.
Warnings go to standard error. Errors do too, all at once by line, and the exit code is then 2.

  --urdf F   with a parameter file: check its controllers against this robot's joints
  --config F with a parameter file: check its buttons against this config's e-stop buttons
  --strict   exit with 2 on a warning as well
  --json     accepted like everywhere else; the output is always JSON`,

  run(args) {
    const { values, positionals } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, strict: { type: 'boolean' }, urdf: { type: 'string' } },
      1,
    );
    const [file] = positionals;
    if (!file) throw new InputError('which file? (see --help)');
    const { content, warnings } = understand(file, values.urdf, values.config);
    printWarnings(warnings);
    console.log(JSON.stringify(content, spellOut, 2));
    return values.strict && warnings.length > 0 ? 2 : 0;
  },
};

/** JSON would print NaN and the infinities, which ROS uses for "no limit", as null. */
function spellOut(_key: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}
