import { printable } from '@swervebus/bus';
import { CONFIG_FLAG, formatTable, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';
import { survey } from '../survey.ts';

export const command: Command = {
  help: `Usage: swervebus status [--json] [--config FILE]

Says why the rover is not moving, and lists the services. Exit code 1 if something stops it from driving.`,

  async run(args) {
    const { values } = parseFlags(args, { ...CONFIG_FLAG, ...JSON_FLAG });
    const found = await withClient(values.config, survey);
    const rows = found.services.map(({ service, instance, state, message }) =>
      [service, instance, state, message].map(printable),
    );
    const table = formatTable([['SERVICE', 'INSTANCE', 'STATE', 'MESSAGE'], ...rows]);
    console.log(values.json ? JSON.stringify(found) : `${printable(found.summary.text)}\n\n${table}`);
    return found.summary.level === 'error' ? 1 : 0;
  },
};
