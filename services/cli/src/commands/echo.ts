import { printable, untilSignal } from '@swervebus/bus';
import { findTopic, quote } from '@swervebus/messages';
import { CONFIG_FLAG, JSON_FLAG, numberFlag, parseFlags, withClient, type Command } from '../command.ts';
import { filterTest, relativeName } from '../topic-name.ts';

export const command: Command = {
  help: `Usage: swervebus echo <topic> [--count N] [--timeout S] [--json] [--config FILE]

Prints each message on a topic. The topic may hold MQTT's wildcards, as in 'vesc/+/status'.

  --count N     stop after N messages (--once is --count 1)
  --timeout S   stop after S seconds; exit code 1 if nothing came, or fewer than N
  --json        one {"topic","retained","payload"} a line`,

  run(args) {
    const options = {
      count: { type: 'string' },
      once: { type: 'boolean' },
      timeout: { type: 'string' },
    } as const;
    const { values, positionals } = parseFlags(args, { ...CONFIG_FLAG, ...JSON_FLAG, ...options }, 1);
    const count = values.once ? 1 : numberFlag('count', values.count, { min: 1, integer: true });
    const seconds = numberFlag('timeout', values.timeout, { min: 0, max: 1e6 });

    return withClient(values.config, (client) => {
      const filter = relativeName(positionals[0], client.config);
      const wildcard = /[+#]/.test(filter);
      if (!wildcard && !findTopic(filter))
        console.error(`${quote(filter)} is not in the topic table; listening anyway`);
      const matches = filterTest(filter);
      let printed = 0;

      return new Promise<number>((resolve) => {
        client.tap((name, payload, retained) => {
          if (!matches(name) || payload.length === 0 || printed === count) return;
          const topic = `${client.config.namespace}/${name}`;
          const text = Buffer.from(payload).toString();
          if (values.json) console.log(JSON.stringify({ topic, retained, payload: jsonOrText(text) }));
          else console.log(printable(wildcard ? `${topic} ${text}` : text));
          if (++printed === count) resolve(0);
        });
        if (seconds !== undefined) {
          client.after(seconds * 1000, () => {
            const enough = printed >= (count ?? 1);
            if (!enough) console.error(`swervebus: ${printed} messages on ${filter} in ${seconds} s`);
            resolve(enough ? 0 : 1);
          });
        }
        process.stdout.once('error', () => resolve(0));
        void untilSignal().then(() => resolve(0));
      });
    });
  },
};

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
