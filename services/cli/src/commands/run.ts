import { readEnvironment, runUntilSignal } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import { parseFlags, type Command } from '../command.ts';
import { loadService, SERVICE_NAMES } from '../services.ts';

export const command: Command = {
  help: `Usage: swervebus run <service> [--config FILE]

Runs one service in this process until SIGTERM or Ctrl-C.
Services: ${SERVICE_NAMES.join(', ')}

  --config FILE   the config file (or SWERVEBUS_CONFIG)

MQTT_URL names the broker, CAN_PORT the CAN link and SWERVEBUS_STATE_DIR the folder for saved state.`,

  async run([name = '', ...args]) {
    if (!SERVICE_NAMES.includes(name)) {
      const problem = name
        ? `unknown service ${quote(name)}${didYouMean(name, SERVICE_NAMES)}`
        : 'which service?';
      throw new InputError(`${problem}\nServices: ${SERVICE_NAMES.join(', ')}`);
    }
    const service = await loadService(name);
    const names = ['config', ...Object.keys(service.flags ?? {})];
    const { values } = parseFlags(
      args,
      Object.fromEntries(names.map((flag) => [flag, { type: 'string', multiple: true } as const])),
    );
    const environment = readEnvironment(values.config?.at(-1));
    await runUntilSignal(name, () => service.start(environment, values));
    return 0;
  },
};
