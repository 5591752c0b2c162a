import { resolve } from 'node:path';
import { untilSignal } from '@swervebus/bus';
import { InputError, MAX_YAML_BYTES, parseRosParams, readText } from '@swervebus/config';
import { parseFlags, withClient, type Command } from '../command.ts';
import { MANAGER_FLAGS, MANAGER_HELP, ManagerClient, targetOf } from '../control/manager-client.ts';

const FLAGS = {
  ...MANAGER_FLAGS,
  'param-file': { type: 'string', short: 'p', multiple: true },
  namespace: { type: 'string', short: 'n' },
  'controller-type': { type: 'string', short: 't' },
  'load-only': { type: 'boolean' },
  inactive: { type: 'boolean' },
  stopped: { type: 'boolean' },
  'activate-as-group': { type: 'boolean' },
  'unload-on-kill': { type: 'boolean', short: 'u' },
} as const;

export const command: Command = {
  help: `Usage: swervebus spawner <controller>... [flags]

Loads, configures and activates controllers. Steps that are already done are skipped.

  -p, --param-file FILE            parameters for the controllers; repeat it for more
  -t, --controller-type TYPE       the type, if no parameter file gives it
  -n, --namespace NAME             the controllers' namespace, where the manager is looked for first
  --load-only                      leave them unconfigured
  --inactive                       configure them, but do not activate them (also --stopped)
  --activate-as-group              activate them in one switch, as a chain needs
  -u, --unload-on-kill             wait for Ctrl-C or SIGTERM, then deactivate and unload them
${MANAGER_HELP}`,

  run(args) {
    const { values, positionals } = parseFlags(args, FLAGS, Infinity);
    const names = [...new Set(positionals)];
    if (names.length === 0) throw new InputError('which controller? (see --help)');
    const { namespace, 'controller-type': type } = values;
    const target = targetOf(values, namespace);
    // The manager may be on another computer, so it gets the text.
    const param_files = (values['param-file'] ?? []).map((file) => {
      const { text } = readText(file, MAX_YAML_BYTES);
      parseRosParams(text, file);
      return { name: resolve(file), text };
    });

    return withClient(values.config, async (client) => {
      const manager = await ManagerClient.find(client, target);
      const interrupted = values['unload-on-kill'] ? untilSignal() : undefined;
      const idle: string[] = [];
      for (const name of names) {
        let state = await manager.stateOf(name);
        // Reload a controller that failed to configure, so that it gets the corrected parameter file.
        if (state === 'unconfigured' && (param_files.length > 0 || type !== undefined)) {
          await manager.unload(name);
          state = undefined;
        }
        if (state === undefined) await manager.load({ name, type, namespace, param_files });
        const kept = state !== undefined && param_files.length > 0 ? ', and keeps its parameters' : '';
        if (state === undefined) console.log(`loaded ${name}`);
        else console.error(`warning: ${name} is already loaded and ${state}${kept}`);
        if (values['load-only'] || state === 'active') continue;
        if (state !== 'inactive') await manager.configure(name);
        idle.push(name);
      }
      if (values.inactive || values.stopped) for (const name of idle) console.log(`configured ${name}`);
      else if (!values['activate-as-group'])
        for (const name of idle) console.log(await manager.switch([name], []));
      else if (idle.length > 0) console.log(await manager.switch(idle, []));

      if (interrupted) {
        console.error('waiting for Ctrl-C or SIGTERM to unload');
        await interrupted;
        await manager.remove(names);
      }
      return 0;
    });
  },
};
