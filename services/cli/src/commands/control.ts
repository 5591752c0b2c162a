import { printable } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { didYouMean, quote, Strictness } from '@swervebus/messages';
import { formatTable, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';
import { MANAGER_FLAGS, MANAGER_HELP, ManagerClient, targetOf } from '../control/manager-client.ts';
import { checkState, VERBS } from '../control/verbs.ts';

const MODES = {
  strict: Strictness.STRICT,
  'best-effort': Strictness.BEST_EFFORT,
  auto: Strictness.AUTO,
  'force-auto': Strictness.FORCE_AUTO,
} as const;
const SHORT_VERBS: Readonly<Record<string, string>> = {
  list: 'list_controllers',
  load: 'load_controller',
  unload: 'unload_controller',
  switch: 'switch_controllers',
};

const FLAGS = {
  ...MANAGER_FLAGS,
  ...JSON_FLAG,
  'set-state': { type: 'string' },
  activate: { type: 'string', multiple: true },
  deactivate: { type: 'string', multiple: true },
  verbose: { type: 'boolean', short: 'v' },
  'claimed-interfaces': { type: 'boolean' },
  strict: { type: 'boolean' },
  'best-effort': { type: 'boolean' },
  auto: { type: 'boolean' },
  'force-auto': { type: 'boolean' },
} as const;

export const command: Command = {
  help: `Usage: swervebus control <verb> [flags]

  list_controllers (or list)
  list_controller_types
  list_hardware_components
  list_hardware_interfaces
  load_controller (or load) NAME [--set-state STATE]
  cleanup_controller NAME
  unload_controller (or unload) NAME
  set_controller_state NAME STATE
  set_hardware_component_state NAME STATE
  switch_controllers (or switch) [--activate NAME...] [--deactivate NAME...]

STATE is unconfigured, inactive or active. A controller in both lists of a switch restarts.

  --strict                         switch all or nothing
  --best-effort                    switch what can be switched
  --auto                           strict, and take the rest of each chain along
  --force-auto                     also deactivate whatever commands the same joints
  -v, --verbose                    list each controller's or component's interfaces
  --claimed-interfaces             list_controllers always shows these
  --json                           print JSON
${MANAGER_HELP}`,

  run(args) {
    const { values, positionals } = parseFlags(spreadLists(args), FLAGS, 3);
    const [word, ...operands] = positionals;
    if (word === undefined) throw new InputError('which verb? (see --help)');
    const name = Object.hasOwn(SHORT_VERBS, word) ? (SHORT_VERBS[word] ?? '') : word.replaceAll('-', '_');
    const verb = Object.hasOwn(VERBS, name) ? VERBS[name] : undefined;
    if (!verb)
      throw new InputError(
        `unknown verb ${quote(word)}${didYouMean(name, Object.keys(VERBS)) || ' (see --help)'}`,
      );
    if (operands.length !== verb.operands.length)
      throw new InputError(`usage: swervebus control ${[name, ...verb.operands].join(' ')}`);

    const { activate = [], deactivate = [], 'set-state': setState } = values;
    for (const state of [operands[verb.operands.indexOf('STATE')], setState])
      if (state !== undefined) checkState(state);
    const modes = Object.entries(MODES).filter(([flag]) => Object.hasOwn(values, flag));
    if (modes.length > 1)
      throw new InputError(`choose one of ${modes.map(([flag]) => `--${flag}`).join(', ')}`);
    if ((name === 'switch_controllers') !== activate.length + deactivate.length > 0)
      throw new InputError('switch_controllers, and no other verb, takes --activate or --deactivate');
    if (setState !== undefined && name !== 'load_controller')
      throw new InputError('only load_controller takes --set-state');
    const call = {
      operands,
      verbose: values.verbose ?? false,
      setState,
      activate,
      deactivate,
      strictness: modes[0]?.[1] ?? 0,
    };
    const target = targetOf(values);

    return withClient(values.config, async (client) => {
      const { data, rows } = await verb.run(await ManagerClient.find(client, target), call);
      console.log(values.json ? JSON.stringify(data) : formatTable(rows.map((row) => row.map(printable))));
      return 0;
    });
  },
};

/** `--activate a b`, as `ros2 control` takes it, becomes `--activate=a --activate=b`. */
function spreadLists(args: readonly string[]): string[] {
  let list: string | undefined;
  return args.flatMap((arg) => {
    if (!arg.startsWith('-'))
      return list === undefined ? arg : arg.split(',').map((name) => `${list}=${name}`);
    list = arg === '--activate' || arg === '--deactivate' ? arg : undefined;
    return list === undefined ? arg : [];
  });
}
