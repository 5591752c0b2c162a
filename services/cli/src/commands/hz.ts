import { printable, untilSignal } from '@swervebus/bus';
import { findTopic } from '@swervebus/messages';
import {
  CONFIG_FLAG,
  formatTable,
  JSON_FLAG,
  numberFlag,
  parseFlags,
  withClient,
  type Command,
} from '../command.ts';
import { filterTest, relativeName } from '../topic-name.ts';

interface Tally {
  readonly first: number;
  last: number;
  count: number;
  longestGap: number;
}

export const command: Command = {
  help: `Usage: swervebus hz [topic] [--duration S] [--json] [--config FILE]

Measures the rate of a topic, or of all. The topic may hold MQTT's wildcards. Exit code 1 if nothing came.

  --duration S   how long to listen (3 s)`,

  run(args) {
    const { values, positionals } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, duration: { type: 'string' } },
      1,
    );
    const seconds = numberFlag('duration', values.duration, { min: 0.1, max: 86_400 }) ?? 3;

    return withClient(values.config, async (client) => {
      const filter = relativeName(positionals[0] ?? '#', client.config);
      const matches = filterTest(filter);
      const tallies = new Map<string, Tally>();
      client.tap((name, _, retained) => {
        if (retained || !matches(name)) return;
        const now = client.now();
        const tally = tallies.get(name) ?? { first: now, last: now, count: 0, longestGap: 0 };
        tallies.set(name, {
          ...tally,
          last: now,
          count: tally.count + 1,
          longestGap: Math.max(tally.longestGap, now - tally.last),
        });
      });
      await Promise.race([
        new Promise<void>((resolve) => client.after(seconds * 1000, resolve)),
        untilSignal(),
      ]);

      const rows = [...tallies]
        .toSorted(([a], [b]) => a.localeCompare(b))
        .map(([name, { first, last, count, longestGap }]) => ({
          topic: `${client.config.namespace}/${name}`,
          messages: count,
          hz: last > first ? Number((((count - 1) * 1000) / (last - first)).toFixed(1)) : null,
          expected_hz: findTopic(name)?.rateHz ?? null,
          longest_gap_ms: Math.round(longestGap),
        }));
      if (values.json) console.log(JSON.stringify(rows));
      if (rows.length === 0) throw new Error(`no message on ${filter} in ${seconds} s`);
      const cells = rows.map((row) => Object.values(row).map((value) => printable(String(value ?? ''))));
      if (!values.json)
        console.log(formatTable([['TOPIC', 'MESSAGES', 'HZ', 'EXPECTED', 'LONGEST GAP (ms)'], ...cells]));
      return 0;
    });
  },
};
