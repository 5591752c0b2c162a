import { InputError } from '@swervebus/config';
import { parseFlags, withClient, type Command } from '../command.ts';
import { MANAGER_FLAGS, MANAGER_HELP, ManagerClient, targetOf } from '../control/manager-client.ts';

export const command: Command = {
  help: `Usage: swervebus unspawner <controller>... [flags]

Deactivates and unloads controllers.

${MANAGER_HELP}`,

  run(args) {
    const { values, positionals } = parseFlags(args, MANAGER_FLAGS, Infinity);
    if (positionals.length === 0) throw new InputError('which controller? (see --help)');
    const target = targetOf(values);
    return withClient(values.config, async (client) => {
      const manager = await ManagerClient.find(client, target);
      await manager.remove([...new Set(positionals)]);
      return 0;
    });
  },
};
