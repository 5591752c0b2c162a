import { printable, readEnvironment, untilSignal, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { decode, isTopicName, quote, Refusal, topics, type Topic } from '@swervebus/messages';
import { parseCanMsg } from '@swervebus/vesc';
import { CONFIG_FLAG, numberFlag, parseFlags, withClient, type Command } from '../command.ts';
import { knownTopic, relativeName } from '../topic-name.ts';
import { jsonOfTyped } from '../typed-payload.ts';

export const command: Command = {
  help: `Usage: swervebus pub <topic> [ROS type] <payload> [--rate HZ] [--duration S | --count N] [--raw] [--config FILE]

Checks a message and publishes it. One command moves the rover for one time-out, so repeat it to drive:

  swervebus pub swerve '{"data":[0.5,0,-1,-1]}' --duration 3

The payload is JSON, or YAML as for ros2 topic pub:

  swervebus pub /cmd_vel geometry_msgs/msg/Twist '{linear: {x: 0.4}}' -r 10

  -r, --rate HZ  repeat until Ctrl-C (20 Hz with --duration or --count alone)
  --duration S   repeat for S seconds
  --count N      send N times (also -t, --times); once is the default (also -1, --once)
  --raw          send the payload as it is, unchecked and on any topic`,

  run(args) {
    const text = { type: 'string' } as const;
    const options = {
      rate: { ...text, short: 'r' },
      duration: text,
      count: text,
      times: { ...text, short: 't' },
      once: { type: 'boolean', short: '1' },
      raw: { type: 'boolean' },
    } as const;
    const { values, positionals } = parseFlags(args, { ...CONFIG_FLAG, ...options }, 3);
    const rate = numberFlag('rate', values.rate, { min: 0.01, max: 1000 });
    const seconds = numberFlag('duration', values.duration, { min: 0 });
    const periodMs = 1000 / (rate ?? 20);
    const byDuration =
      seconds === undefined ? undefined : Math.max(1, Math.round((seconds * 1000) / periodMs));
    const count =
      numberFlag('count', values.once ? '1' : (values.count ?? values.times), { min: 1, integer: true }) ??
      byDuration ??
      (rate ? Infinity : 1);

    const name = relativeName(positionals[0], readEnvironment(values.config).config);
    const [type, payload] = positionals.length === 3 ? positionals.slice(1) : [undefined, positionals[1]];
    if (type !== undefined && !/^\w+(\/msg)?\/\w+$/.test(type))
      throw new InputError(`${quote(type)} is no ROS type; put the payload in quotes (see --help)`);
    if (payload === undefined) throw new InputError('which payload? (see --help)');
    if (!isTopicName(name))
      throw new InputError(`cannot publish on ${quote(name)}: it is not a topic's name`);
    const send = values.raw
      ? (client: Client): void => client.publishRaw(name, payload)
      : checked(name, payload);

    return withClient(values.config, async (client) => {
      if (!values.raw) warnOfRefusals(client, knownTopic(name));
      await Promise.race([repeat(client, () => send(client), count, periodMs), untilSignal()]);
      await client.flush();
      return 0;
    });
  },
};

function checked(name: string, typed: string): (client: Client) => void {
  const topic = knownTopic(name);
  const payload = jsonOfTyped(topic, typed);
  try {
    const { message, refusal } = decode(topic, payload);
    if (refusal) console.error(`warning: not a valid ${name} message: ${printable(refusal.message)}`);
    if (name === topics.canMsg.name) parseCanMsg(decode(topics.canMsg, payload).message.data);
    return (client) => client.publish(topic, message);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new InputError(`not a valid ${name} message: ${error.field && `${error.field}: `}${error.message}`);
  }
}

/** Says, once for each cause, why commands on this topic have no effect. */
function warnOfRefusals(client: Client, topic: Topic): void {
  if (topic.kind !== 'command' || topic.latches) return;
  const said = new Set<string>();
  const warn = (text: string): void => {
    const cause = text.replace(/[\d.]+/g, '');
    if (!said.has(cause)) console.error(`warning: ${printable(text)}`);
    said.add(cause);
  };
  client.watch(topics.safetyState, ({ stopped, reason }) => {
    if (stopped) warn(`the wheels are stopped: ${reason}`);
  });
  client.watch(topics.errors, ({ service, topic: name, cause }) => {
    if (name === `${client.config.namespace}/${topic.name}` && !cause.startsWith('stopped: '))
      warn(`${service} refused a message on ${topic.name}: ${cause}`);
  });
}

function repeat(client: Client, send: () => void, count: number, periodMs: number): Promise<void> {
  return new Promise((resolve) => {
    let sent = 0;
    const next = (): void => {
      send();
      if (++sent < count) return;
      cancel();
      resolve();
    };
    const cancel = client.every(periodMs, next);
    next();
  });
}
