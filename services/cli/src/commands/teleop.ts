import { printable, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { isTopicName, quote, renamed, topics } from '@swervebus/messages';
import { CONFIG_FLAG, numberFlag, parseFlags, withClient, type Command } from '../command.ts';
import { KeyDriver } from '../keyboard/driver.ts';
import { KEYS_HELP, SPEED_RANGE } from '../keyboard/keys.ts';
import { readKeys } from '../keyboard/read-keys.ts';

const REDRAW_MS = 100;

export const command: Command = {
  help: `Usage: swervebus teleop [--speed M/S] [--turn RAD/S] [--hold-ms MS] [--topic NAME] [--stamped] [--config FILE]

Drives from the keyboard, through cmd_vel.

${KEYS_HELP}

  --speed M/S     the linear speed to start with (0.5)
  --turn RAD/S    the turning speed to start with (1)
  --hold-ms MS    how long one keystroke drives (600); set it just above the keyboard's repeat delay
  --topic NAME    publish there in place of cmd_vel
  --stamped       publish TwistStamped, with --frame-id NAME as its frame`,

  run(args) {
    const text = { type: 'string' } as const;
    const options = { speed: text, turn: text, 'hold-ms': text, topic: text, 'frame-id': text } as const;
    const { values } = parseFlags(args, { ...CONFIG_FLAG, ...options, stamped: { type: 'boolean' } });
    const speed = numberFlag('speed', values.speed, SPEED_RANGE) ?? 0.5;
    const turn = numberFlag('turn', values.turn, SPEED_RANGE) ?? 1;
    const holdMs = numberFlag('hold-ms', values['hold-ms'], { min: 50, max: 2000 }) ?? 600;
    const name = values.topic ?? topics.cmdVel.name;
    if (!isTopicName(name.replace(/^\//, '')))
      throw new InputError(`--topic takes a topic's name, not ${quote(name)}`);
    if (!process.stdin.isTTY)
      throw new InputError(
        'teleop needs a terminal (with ssh or docker, add -t); a script can use `swervebus pub`',
      );

    return withClient(values.config, async (client) => {
      const topic = renamed(topics.cmdVel, name);
      const driver = new KeyDriver(client, { speed, turn }, holdMs, (twist) => {
        const header = { stamp: client.stamp(), frame_id: values['frame-id'] };
        client.publish(topic, values.stamped ? { header, twist } : twist);
      });
      console.log(`${KEYS_HELP}\n`);
      showStatus(client, driver);
      await readKeys((key) => {
        driver.press(key);
        if (key === ' ') client.publish(topics.estop, { data: true });
      });
      driver.stop();
      await client.flush();
      console.log();
      return 0;
    });
  },
};

/** Keeps one line up to date with the speeds, and with whatever holds the rover. */
function showStatus(client: Client, driver: KeyDriver): void {
  let obstacle = 'no CAN driver has been heard';
  let shown = '';
  client.on(topics.safetyState, ({ estop, reason }) => {
    if (estop) obstacle = 'E-STOP: `swervebus estop --release`';
    else obstacle = printable(reason);
  });
  client.every(REDRAW_MS, () => {
    const { speeds, twist } = driver;
    const line = [
      `${twist ? 'driving' : 'stopped'}  ${speeds.speed.toFixed(2)} m/s  ${speeds.turn.toFixed(2)} rad/s`,
      client.role() === 'cut-off' ? 'the broker is gone' : obstacle,
    ].join('  ');
    if (line !== shown) process.stdout.write(`\r${line.slice(0, (process.stdout.columns || 80) - 1)}\x1b[K`);
    shown = line;
  });
}
