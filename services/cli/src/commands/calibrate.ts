import { readEnvironment } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { doubtAbout, parseMetres, scaleRadius, watchRun } from '../calibrate/distance.ts';
import { findOffsets } from '../calibrate/steering.ts';
import { ask, CONFIG_FLAG, JSON_FLAG, parseFlags, withClient, type Command } from '../command.ts';

const SUSPICIOUS_OFFSET_DEG = 30;

interface Flags {
  readonly config?: string;
  readonly json?: boolean;
  readonly measured?: string;
  readonly reported?: string;
}

export const command: Command = {
  help: `Usage: swervebus calibrate distance [--measured M] [--reported M] [--json] [--config FILE]
       swervebus calibrate steering [--json] [--config FILE]

Prints lines for the config file. It never moves the rover. Give it the config that the services run with.

  distance       finds drive.wheel_radius: start it, drive a few metres straight, stop, and measure the way
  --measured M   the metres by the tape measure; left out, it asks after the run
  --reported M   the metres by odometry, from an earlier run; nothing is watched then
  steering       finds each offset_deg: set every wheel straight ahead first
  --json         print the result as JSON`,

  run(args) {
    const options = {
      ...CONFIG_FLAG,
      ...JSON_FLAG,
      measured: { type: 'string' },
      reported: { type: 'string' },
    } as const;
    const { values, positionals } = parseFlags(args, options, 1);
    if (positionals[0] === 'distance') return distance(values);
    if (positionals[0] === 'steering') return steering(values);
    throw new InputError('say what to calibrate: distance or steering (see --help)');
  },
};

async function distance(flags: Flags): Promise<number> {
  const { config } = readEnvironment(flags.config);
  const given = flags.measured === undefined ? undefined : parseMetres(flags.measured);
  const reported =
    flags.reported === undefined
      ? await withClient(flags.config, (client) =>
          watchRun(client, () =>
            console.error('Mark where the rover stands, drive it a few metres straight, and stop.'),
          ),
        )
      : parseMetres(flags.reported);
  const measured =
    given ??
    parseMetres(await askForDistance(`Odometry gives ${reported.toFixed(3)} m. How many metres was it? `));

  const result = scaleRadius(config, measured, reported);
  const doubt = doubtAbout(result);
  if (doubt) console.error(`warning: ${doubt}`);
  const note = `${measured} m measured, ${reported.toFixed(3)} m by odometry`;
  console.log(
    flags.json ? JSON.stringify(result) : `drive:\n  wheel_radius: ${result.wheel_radius} # ${note}`,
  );
  return 0;
}

function steering(flags: Flags): Promise<number> {
  if (flags.measured !== undefined || flags.reported !== undefined)
    throw new InputError('--measured and --reported belong to "calibrate distance"');
  return withClient(flags.config, async (client) => {
    if (client.config.drive.type !== 'swerve')
      throw new InputError('a differential base has no steering to calibrate');
    const modules = await findOffsets(client);
    const far = Object.entries(modules).filter(
      ([, { offset_deg }]) => Math.abs(offset_deg) > SUSPICIOUS_OFFSET_DEG,
    );
    for (const [corner] of far)
      console.error(
        `warning: ${corner} is over ${SUSPICIOUS_OFFSET_DEG}° off: does it point straight ahead?`,
      );
    const lines = Object.entries(modules).map(
      ([corner, { offset_deg }]) => `    ${corner}: { offset_deg: ${offset_deg} }`,
    );
    console.log(flags.json ? JSON.stringify({ modules }) : ['drive:', '  modules:', ...lines].join('\n'));
    return 0;
  });
}

async function askForDistance(question: string): Promise<string> {
  const answer = await ask(question);
  if (answer === undefined) throw new InputError('no distance was given: type it, or use --measured');
  return answer;
}
