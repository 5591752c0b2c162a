import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectClient, messageOf, readEnvironment, untilSignal, type Environment } from '@swervebus/bus';
import { InputError, makeConfig, parseConfig, type Config } from '@swervebus/config';
import { digester } from '@swervebus/dashboard';
import { play, Recording, type Audience } from '@swervebus/recorder';
import { CONFIG_FLAG, JSON_FLAG, numberFlag, parseFlags, type Command } from '../command.ts';
import { PORT_FLAGS, portFlag, startLoopbackBus } from '../loopback.ts';
import { verifyRecording } from '../replay/verify.ts';

const SWITCH = { type: 'boolean' } as const;
const OPTIONS = {
  verify: SWITCH,
  loop: SWITCH,
  bus: SWITCH,
  commands: SWITCH,
  speed: { type: 'string' },
} as const;

export const command: Command = {
  help: `Usage: swervebus replay FILE [--speed X] [--loop] [--port N] [--http-port N] [--bus [--commands]]
       swervebus replay FILE --verify [--config FILE] [--json]

Plays a recording to a dashboard of its own, on a private broker that no rover is on.

  --speed X       1 is real time
  --loop          start again at the end, until Ctrl-C
  --port N        the private broker's port (any free one)
  --http-port N   the dashboard's port
  --bus           play the measurements onto the broker in MQTT_URL instead
  --commands      with --bus, play the commands too: A ROVER ON THAT BROKER WILL MOVE
  --verify        run today's services over the recorded inputs, and print where their outputs differ;
                  exit code 1 if they do
  --config FILE   use this config (or SWERVEBUS_CONFIG) instead of the one in the recording`,

  async run(args) {
    const { values, positionals } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, ...PORT_FLAGS, ...OPTIONS },
      1,
    );
    const [path] = positionals;
    if (path === undefined) throw new InputError('which recording? (see --help)');
    if (values.commands && !values.bus) throw new InputError('--commands needs --bus');
    const speed = numberFlag('speed', values.speed, { min: 0.01, max: 1000 }) ?? 1;

    const recording = await Recording.open(path);
    const given = readEnvironment(values.config);
    const config = given.configFile === undefined ? recordedConfig(recording) : given.config;
    if (values.verify) return verifyRecording(recording, config, values.json ?? false);

    const playOn = (environment: Environment, audience: Audience): Promise<void> =>
      playBack(recording, environment, { audience, speed, loop: values.loop ?? false });
    if (values.bus) {
      await playOn({ ...given, config }, values.commands ? 'rover' : 'bus');
      return 0;
    }

    // Neither a recorded e-stop nor the rover's logins and certificates belong to this broker.
    const stateDir = mkdtempSync(join(tmpdir(), 'swervebus-replay-'));
    try {
      const bus = await startLoopbackBus(
        { ...given, stateDir, config: { ...config, broker: makeConfig().broker } },
        {
          mqttPort: portFlag('port', values.port) ?? 0,
          httpPort: portFlag('http-port', values['http-port']),
          replay: true,
        },
      );
      console.log(`Playing ${path} on ${bus.pageUrl} and ${bus.environment.mqttUrl}`);
      await playOn(bus.environment, 'viewer').finally(() => bus.stop());
    } finally {
      rmSync(stateDir, { recursive: true, force: true });
    }
    return 0;
  },
};

function recordedConfig({ config, path }: Recording): Config {
  try {
    return parseConfig(config, path).config;
  } catch (error) {
    throw new InputError(
      `the config in ${path} cannot be used, so give one with --config: ${messageOf(error)}`,
    );
  }
}

async function playBack(
  recording: Recording,
  environment: Environment,
  { audience, speed, loop }: { audience: Audience; speed: number; loop: boolean },
): Promise<void> {
  const client = await connectClient('replay', environment);
  if (audience === 'viewer') digester.start(client);
  const stop = new AbortController();
  void untilSignal().then(() => stop.abort());

  let seconds = 0;
  const { isTTY } = process.stderr;
  const showProgress = (): void => {
    process.stderr.write(
      `${seconds.toFixed(0)} s, ${Math.round(recording.progress * 100)}%${isTTY ? '   \r' : '\n'}`,
    );
  };
  client.every(isTTY ? 250 : 2000, showProgress);
  try {
    do {
      const { sent, withheld } = await play(recording, {
        audience,
        speed,
        signal: stop.signal,
        send: (name, payload, retain) => client.publishRaw(name, payload, retain),
        onProgress: (now) => (seconds = now),
      });
      showProgress();
      await client.flush();
      console.log(
        `Played ${sent} messages over ${seconds.toFixed(1)} s${audience === 'viewer' ? '' : `, and withheld ${withheld}`}.`,
      );
      if (sent === 0) break;
    } while (loop && !stop.signal.aborted);
    if (recording.damage) console.error(`${recording.path} ends early: ${recording.damage}`);
  } finally {
    await client.close();
  }
}
