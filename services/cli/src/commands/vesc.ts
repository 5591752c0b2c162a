import { InputError } from '@swervebus/config';
import { requests } from '@swervebus/messages';
import { CONFIG_FLAG, parseFlags, withClient, type Command } from '../command.ts';

const MAX_ID = 254;

export const command: Command = {
  help: `Usage: swervebus vesc forget [ID...] [--config FILE]

The CAN driver remembers each VESC that it has heard, and stops the wheels while one of theirs is missing.
"forget" is for VESCs that were taken off on purpose, as for a test on the bench. With no id, it forgets all
that are silent. A VESC is remembered again as soon as it is heard.`,

  run(args) {
    const { values, positionals } = parseFlags(args, CONFIG_FLAG, MAX_ID + 1);
    const [verb, ...words] = positionals;
    if (verb !== 'forget') throw new InputError('say what to do: swervebus vesc forget (see --help)');
    const wrong = words.find((word) => !/^\d+$/.test(word) || Number(word) > MAX_ID);
    if (wrong !== undefined)
      throw new InputError(`${JSON.stringify(wrong)} is not a VESC id (0 to ${MAX_ID})`);

    return withClient(values.config, async (client) => {
      const ids = words.length > 0 ? words.map(Number) : undefined;
      const { forgotten } = await client.call(requests.forgetVescs, { ids });
      console.log(forgotten.length > 0 ? `forgot VESC ${forgotten.join(', ')}` : 'no VESC is silent');
      return 0;
    });
  },
};
