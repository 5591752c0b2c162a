import { printable, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { at, topics, type SafetyState } from '@swervebus/messages';
import { CONFIG_FLAG, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';

const CONFIRM_MS = 2000;

export const command: Command = {
  help: `Usage: swervebus estop [--release] [--json] [--config FILE]

Latches the e-stop, and waits for the CAN driver to confirm it. The exit code is 1 if it does not.

  --release   release it instead ("swervebus estop release" does the same)
  --json      print the safety state that confirms it`,

  run(args) {
    const { values, positionals } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, release: { type: 'boolean' } },
      1,
    );
    const [word] = positionals;
    if (word !== undefined && word !== 'release')
      throw new InputError(`unexpected argument ${JSON.stringify(word)}; nothing was sent`);
    const latch = !values.release && word === undefined;

    return withClient(values.config, async (client) => {
      const confirmation = confirmed(client, latch);
      client.publish(topics.estop, { data: latch });
      await client.flush();
      const state = await confirmation;
      if (!state) {
        const outlook = latch
          ? 'The e-stop waits on the broker for when it starts.'
          : 'The e-stop is not released.';
        throw new Error(`no confirmation from the CAN driver: is it running? ${outlook}`);
      }
      const still = state.stopped ? `, but the rover is still stopped: ${state.reason}` : '';
      console.log(
        values.json ? JSON.stringify(state) : printable(latch ? 'e-stop latched' : `e-stop released${still}`),
      );
      return 0;
    });
  },
};

/** The safety state once it shows the wanted e-stop. A retained state counts only while its driver is running. */
function confirmed(client: Client, estop: boolean): Promise<SafetyState | undefined> {
  return new Promise((resolve) => {
    let state: SafetyState | undefined;
    let driverOnline = false;
    const check = (): void => {
      if (driverOnline && state?.estop === estop) resolve(state);
    };
    client.on(topics.safetyState, (message) => {
      state = message;
      check();
    });
    client.on(at(topics.presence, 'can-driver'), ({ online }) => {
      driverOnline ||= online;
      check();
    });
    client.after(CONFIRM_MS, () => resolve(undefined));
  });
}
