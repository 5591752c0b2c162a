import { createLogger, readEnvironment, runUntilSignal } from '@swervebus/bus';
import { formatTable, parseFlags, type Command } from '../command.ts';
import { optimiseSooner } from '../engine.ts';
import { runInRealTime } from '../priority.ts';
import { loadService, SERVICE_NAMES } from '../services.ts';

export const command: Command = {
  async help([name = '']) {
    const known = SERVICE_NAMES.includes(name);
    const { flags = {}, switches = {} } = known ? await loadService(name) : {};
    const rows = [
      ['', '--config FILE', 'the config file (or SWERVEBUS_CONFIG)'],
      ...Object.entries(flags).map(([flag, help]) => ['', `--${flag}`, help]),
      ...Object.entries(switches).map(([flag, help]) => ['', `--${flag}`, help]),
    ];
    return `Usage: swervebus run ${known ? name : '<service>'} [flags]

Runs one service in this process until SIGTERM or Ctrl-C.
${known ? '' : `Services: ${SERVICE_NAMES.join(', ')}\n`}
${formatTable(rows)}

MQTT_URL names the broker, CAN_PORT the CAN link and SWERVEBUS_STATE_DIR the folder for saved state.`;
  },

  async run([name = '', ...args]) {
    const service = await loadService(name);
    const flags = readFlags(
      args,
      ['config', ...Object.keys(service.flags ?? {})],
      Object.keys(service.switches ?? {}),
    );
    const environment = readEnvironment(flags.config?.at(-1));
    await runUntilSignal(name, async () => {
      const running = await service.start(environment, flags);
      // Raise the priority only after start-up, which is heavy work.
      const ready = running.ready.then(() => {
        optimiseSooner(name);
        runInRealTime(name, createLogger(name));
      });
      return { ready, stop: () => running.stop() };
    });
    return 0;
  },
};

function readFlags(
  args: string[],
  withValues: string[],
  switches: string[],
): Record<string, string[] | undefined> {
  const options = [...withValues, ...switches].map(
    (flag) => [flag, { type: switches.includes(flag) ? 'boolean' : 'string', multiple: true }] as const,
  );
  const { values } = parseFlags(args, Object.fromEntries(options));
  return Object.fromEntries(Object.entries(values).map(([flag, given]) => [flag, given?.map(String)]));
}
