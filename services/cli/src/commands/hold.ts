import { InputError } from '@swervebus/config';
import { requests } from '@swervebus/messages';
import { CONFIG_FLAG, parseFlags, withClient, type Command } from '../command.ts';

export const command: Command = {
  help: `Usage: swervebus hold lift [SECONDS] [--config FILE]
       swervebus hold restore [--config FILE]

A stopped wheel that is turned pushes back, which keeps the rover on a hill. "lift" switches that off so that you
can push the rover: for 60 s, or for up to 600. The brakes stay on, and on a slope the rover creeps.
"restore", driving or a new e-stop ends it early.`,

  run(args) {
    const { values, positionals } = parseFlags(args, CONFIG_FLAG, 2);
    const [verb, word] = positionals;
    if (verb !== 'lift' && (verb !== 'restore' || word !== undefined))
      throw new InputError('say what to do: swervebus hold lift [SECONDS], or swervebus hold restore');
    const asked = verb === 'restore' ? 0 : word === undefined ? undefined : Number(word || NaN);
    const ask = requests.liftHold.ask.safeParse({ seconds: asked });
    if (!ask.success)
      throw new InputError(`${JSON.stringify(word)} is not a number of seconds from 0 to 600`);

    return withClient(values.config, async (client) => {
      const { seconds } = await client.call(requests.liftHold, ask.data);
      console.log(
        seconds > 0 ? `the hold is lifted for ${seconds} s: on a slope the rover creeps` : 'the hold is back',
      );
      return 0;
    });
  },
};
