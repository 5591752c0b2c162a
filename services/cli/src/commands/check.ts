import {
  FileError,
  formatProblem,
  InputError,
  parseLaunchArgs,
  printWarnings,
  type Problem,
} from '@swervebus/config';
import { optionsFrom } from '@swervebus/controller-manager';
import { readFiles } from '../check/files.ts';
import { understood } from '../check/output.ts';
import { askServices } from '../check/services.ts';
import { CONFIG_FLAG, JSON_FLAG, parseFlags, type Command } from '../command.ts';

const [SWITCH, LIST] = [{ type: 'boolean' }, { type: 'string', multiple: true }] as const;
const MANAGER_FLAGS = {
  params: LIST,
  arg: LIST,
  spawn: LIST,
  name: LIST,
  namespace: LIST,
  remap: LIST,
} as const;

export const command: Command = {
  help: `Usage: swervebus check <file>… [NAME:=VALUE…] [flags]

Checks a config, ROS parameter files and a URDF or xacro file, alone or together, and prints what it
understood as JSON. It is the start of the services, without the hardware.
Warnings go to standard error. Errors do too, all at once by line, and the exit code is then 2.

  --urdf FILE       the robot; with it, each base's top speed is printed
  --config FILE     the config that the services will run with (or SWERVEBUS_CONFIG)
  --arg NAME:=VALUE for xacro, and for $(var NAME) in parameter files; repeat it for more
  --namespace NAME  and --name, --params, --spawn, --remap, --mock-hardware: as for "run controller-manager"
  --expand          print the URDF that xacro made instead: the lines in messages are those of this text
  --strict          exit with 2 on a warning as well
  --json            accepted like everywhere else; the output is always JSON`,

  async run(args) {
    const flags = {
      ...CONFIG_FLAG,
      ...JSON_FLAG,
      ...MANAGER_FLAGS,
      'mock-hardware': SWITCH,
      strict: SWITCH,
      expand: SWITCH,
    };
    const { values, positionals } = parseFlags(args, { ...flags, urdf: { type: 'string' } }, Infinity);
    const { urdf, config, params = [], arg = [], spawn, name, namespace, remap } = values;
    const paths = positionals.filter((each) => !each.includes(':='));
    if (paths.length + params.length === 0 && !urdf && !config)
      throw new InputError('which file? (see --help)');
    const typedArgs = parseLaunchArgs([...arg, ...positionals.filter((each) => each.includes(':='))]);

    const fallbackConfig = process.env.SWERVEBUS_CONFIG || undefined;
    const files = readFiles({ files: paths, params, urdf, config, fallbackConfig, args: typedArgs });
    if (values.expand) {
      if (!files.urdf) throw new InputError('--expand needs a URDF or xacro file');
      console.log(files.urdf.text.trimEnd());
      return 0;
    }
    const manager = {
      ...optionsFrom({ spawn, name, namespace, remap }),
      mockHardware: values['mock-hardware'],
    };
    const verdict = await askServices(files, manager);
    const warnings = distinct(verdict.warnings);
    printWarnings(warnings);
    if (verdict.errors.length > 0) throw new FileError(distinct(verdict.errors));
    console.log(understood(files, verdict));
    return values.strict && warnings.length > 0 ? 2 : 0;
  },
};

/** Several services may say the same of one file. */
function distinct(problems: readonly Problem[]): Problem[] {
  return [...new Map(problems.map((each) => [formatProblem(each), each])).values()];
}
