import { messageOf, printable, releaseEstop, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { at, requests, topics, type SafetyState } from '@swervebus/messages';
import { CONFIG_FLAG, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';

const CONFIRM_MS = 2000;
const ROUND_TRIP_MS = 1000;
const UNKNOWN = 'The state of the e-stop is unknown: check with "swervebus status".';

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
      const state = await (latch ? stop(client) : release(client));
      const still = state.reason === '' ? '' : `, but the rover is still stopped: ${state.reason}`;
      console.log(
        values.json ? JSON.stringify(state) : printable(latch ? 'e-stop latched' : `e-stop released${still}`),
      );
      return 0;
    });
  },
};

async function stop(client: Client): Promise<SafetyState> {
  const confirmation = stateOnce(client, ({ estop }) => estop);
  client.publish(topics.estop, { data: true });
  await flush(client);
  const state = await confirmation;
  if (state) return state;
  const outlook = 'The request waits on the broker for when it starts.';
  throw new Error(`no confirmation from the CAN driver: is it running? ${outlook} ${UNKNOWN}`);
}

async function release(client: Client): Promise<SafetyState> {
  const latch = (await currentState(client))?.latch;
  let refusal: string | undefined;
  client.watch(topics.errors, ({ service, topic, cause }) => {
    if (service === 'can-driver' && topic.endsWith(topics.estop.name))
      refusal = `it refused a release: ${cause}.`;
  });
  await releaseEstop(client, latch).catch(() => {
    throw new Error(`no confirmation from the CAN driver: is it running? No release was sent. ${UNKNOWN}`);
  });
  const outcome = stateOnce(
    client,
    (state) => !state.estop || (latch !== undefined && state.latch !== latch),
  );
  await flush(client);
  const state = await outcome;
  if (!state)
    throw new Error(`no confirmation from the CAN driver: ${refusal ?? 'is it running?'} ${UNKNOWN}`);
  if (state.estop) throw new Error('someone has set the e-stop again meanwhile, so it stays latched');
  return state;
}

/** The retained safety state. If that was deleted, asks the CAN driver directly. */
async function currentState(client: Client): Promise<SafetyState | undefined> {
  let retained: SafetyState | undefined;
  const cancel = client.on(topics.safetyState, (state) => void (retained ??= state));
  await flush(client);
  cancel();
  return retained ?? client.call(requests.getSafetyState, {}, ROUND_TRIP_MS).catch(() => undefined);
}

function flush(client: Client): Promise<void> {
  return client.flush().catch((error: unknown) => {
    throw new Error(`${messageOf(error)} ${UNKNOWN}`);
  });
}

/** The first safety state that passes a test. A retained state counts only while its driver is running. */
function stateOnce(client: Client, test: (state: SafetyState) => boolean): Promise<SafetyState | undefined> {
  return new Promise((resolve) => {
    let state: SafetyState | undefined;
    let driverOnline = false;
    const check = (): void => {
      if (driverOnline && state && test(state)) resolve(state);
    };
    client.on(topics.safetyState, (message, { retained }) => {
      state = message;
      driverOnline ||= !retained;
      check();
    });
    client.on(at(topics.presence, 'can-driver'), ({ online }) => {
      driverOnline ||= online;
      check();
    });
    client.after(CONFIRM_MS, () => resolve(undefined));
  });
}
