import { readEnvironment } from '@swervebus/bus';
import { allTopics } from '@swervebus/messages';
import { CONFIG_FLAG, formatTable, JSON_FLAG, parseFlags, type Command } from '../command.ts';

export const command: Command = {
  help: `Usage: swervebus topics [--json] [--config FILE]

Prints the topic table. It needs no broker.`,

  run(args) {
    const { values } = parseFlags(args, { ...CONFIG_FLAG, ...JSON_FLAG });
    const { namespace } = readEnvironment(values.config).config;
    const rows = allTopics.map(({ pattern, kind, rosType, rateHz, qos, retain, writers, description }) => ({
      topic: `${namespace}/${pattern}`,
      kind,
      ros_type: rosType,
      rate_hz: rateHz,
      qos,
      retain,
      writers,
      description,
    }));
    const cells = rows.map((row) => [
      row.topic,
      row.kind,
      row.rate_hz?.toString() ?? '',
      row.ros_type ?? '',
      row.writers.join(', '),
    ]);
    console.log(
      values.json
        ? JSON.stringify(rows, null, 2)
        : formatTable([['TOPIC', 'KIND', 'HZ', 'ROS TYPE', 'WRITERS'], ...cells]),
    );
    return 0;
  },
};
