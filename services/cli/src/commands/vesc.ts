import { InputError } from '@swervebus/config';
import { requests, VESC_SETTINGS_TIMEOUT_MS } from '@swervebus/messages';
import { CONFIG_FLAG, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';
import { findBackup, listBackups } from '../vesc/backups.ts';
import { scan } from '../vesc/scan.ts';
import { confirmAndStore } from '../vesc/store.ts';

const MAX_ID = 254;
const STORE_FLAGS = { ...CONFIG_FLAG, yes: { type: 'boolean', default: false } } as const;

/** Each is given all the arguments, so its own name is the first positional. */
const VERBS: Readonly<Record<string, Command['run']>> = {
  scan(args) {
    const { values } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, 'try-bitrates': { type: 'boolean' } },
      1,
    );
    const flags = { json: values.json ?? false, tryBitrates: values['try-bitrates'] ?? false };
    return withClient(values.config, (client) => scan(client, flags));
  },

  apply(args) {
    const { values, positionals } = parseFlags(args, STORE_FLAGS, MAX_ID + 1);
    const ids = parseIds(positionals.slice(1));
    return withClient(values.config, (client) =>
      confirmAndStore(
        (dry_run) => client.call(requests.applyVescs, { ids, dry_run }, VESC_SETTINGS_TIMEOUT_MS),
        values.yes,
      ),
    );
  },

  restore(args) {
    const { values, positionals } = parseFlags(args, STORE_FLAGS, 2);
    const file = positionals[1];
    if (file === undefined) throw new InputError('say which backup: "swervebus vesc backups" lists them');
    return withClient(values.config, async (client) => {
      const backup = await findBackup(client, file);
      return confirmAndStore(
        (dry_run) => client.call(requests.restoreVesc, { backup, dry_run }, VESC_SETTINGS_TIMEOUT_MS),
        values.yes,
      );
    });
  },

  backups(args) {
    const { values, positionals } = parseFlags(args, CONFIG_FLAG, 2);
    const name = positionals[1];
    return withClient(values.config, async (client) => {
      if (name === undefined) await listBackups(client);
      else console.log(JSON.stringify(await findBackup(client, name), null, 2));
      return 0;
    });
  },

  forget(args) {
    const { values, positionals } = parseFlags(args, CONFIG_FLAG, MAX_ID + 1);
    const ids = parseIds(positionals.slice(1));
    return withClient(values.config, async (client) => {
      const { forgotten } = await client.call(requests.forgetVescs, { ids });
      console.log(forgotten.length > 0 ? `forgot VESC ${forgotten.join(', ')}` : 'no VESC is silent');
      return 0;
    });
  },
};

export const command: Command = {
  help: `Usage: swervebus vesc scan [--json] [--try-bitrates]
       swervebus vesc apply [ID...] [--yes]
       swervebus vesc restore FILE [--yes]
       swervebus vesc backups [NAME]
       swervebus vesc forget [ID...]

These ask the running CAN driver, and need the operator's login. Each takes --config FILE.

  scan            lists every VESC that answers, with its settings. It moves nothing and changes nothing
  --try-bitrates  if none answers, tries the other usual bit rates, and then goes back
  apply           stores the time-out, its brake current and the status messages on the config's VESCs, or on
                  these ids, and switches off an app that could drive the motor. It saves a backup first
  restore         puts a backup back on the chip that it came from, but for the id and the bit rate
  --yes           stores without asking. Storing releases the motor: chock the wheels, and rest any arm
  backups         lists the CAN driver's backups, or prints one
  forget          is for VESCs that were taken off on purpose, as the wheels stop while one that was heard is
                  missing. With no id, it forgets all that are silent. One is remembered again once it is heard`,

  run(args) {
    const verb = args.find((word, at) => !word.startsWith('-') && args[at - 1] !== '--config') ?? '';
    const run = Object.hasOwn(VERBS, verb) ? VERBS[verb] : undefined;
    if (!run) throw new InputError(`say what to do: ${Object.keys(VERBS).join(', ')} (see --help)`);
    return run(args);
  },
};

function parseIds(words: readonly string[]): number[] | undefined {
  const wrong = words.find((word) => !/^\d+$/.test(word) || Number(word) > MAX_ID);
  if (wrong !== undefined) throw new InputError(`${JSON.stringify(wrong)} is not a VESC id (0 to ${MAX_ID})`);
  return words.length > 0 ? words.map(Number) : undefined;
}
