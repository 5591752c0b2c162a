import { messageOf, printable, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { requests, topics, type SetupView } from '@swervebus/messages';
import { CONFIG_FLAG, parseFlags, withClient, type Command } from '../command.ts';
import { readKeys } from '../keyboard/read-keys.ts';
import { HeldKey } from '../setup/held-key.ts';
import { choiceFor, draw, HOLD_KEYS } from '../setup/screen.ts';

const REDRAW_MS = 100;
const MAX_TYPED = 40;

export const command: Command = {
  help: `Usage: swervebus setup [--config FILE]

The guided set-up: it finds which VESC moves which wheel, stores their settings, proves the stops, measures the
rover and saves the config. The stack must be running. The dashboard shows the same set-up, and either can carry on
where the other left off.

Nothing moves unless you hold a key. Space is the e-stop.`,

  run(args) {
    const { values } = parseFlags(args, CONFIG_FLAG);
    if (!process.stdin.isTTY)
      throw new InputError('setup needs a terminal (with ssh or docker, add -t); or use the dashboard');
    return withClient(values.config, converse);
  },
};

async function converse(client: Client): Promise<number> {
  const held = new HeldKey(client);
  let view: SetupView | undefined;
  let [typed, complaint, stop, shown] = ['', '', '', ''];

  client.on(topics.safetyState, ({ estop }) => {
    stop = estop ? 'E-STOP: `swervebus estop --release`' : '';
  });
  client.on(topics.setupState, (next) => {
    if (next.prompt !== view?.prompt) {
      held.release();
      [typed, complaint] = ['', ''];
    }
    view = next;
  });
  client.every(REDRAW_MS, () => {
    const status = client.role() === 'cut-off' ? 'the broker is gone' : stop;
    const lines = view ? draw(view) : ['Waiting for the service setup. Ctrl-C quits.'];
    const screen = [...lines, ...[status, complaint].filter(Boolean), `> ${typed}`].join('\n');
    if (screen !== shown) process.stdout.write(`\x1b[H\x1b[J${screen}`);
    shown = screen;
  });

  const enter = (): void => {
    const answer = view && choiceFor(view, typed);
    [typed, complaint] = ['', answer ? '' : 'That is not one of the choices.'];
    if (view && answer)
      client
        .call(requests.answerSetup, { prompt: view.prompt, ...answer })
        .catch((error: unknown) => (complaint = printable(messageOf(error))));
  };
  await readKeys((key) => {
    const isHoldKey = typed === '' && HOLD_KEYS.includes(key);
    const hold = isHoldKey ? view?.holds[HOLD_KEYS.indexOf(key)] : undefined;
    if (hold) return held.stroke(key, hold.move);
    if (key === ' ') client.publish(topics.estop, { data: true });
    else if (key === '\r' || key === '\n') enter();
    else if (key === '\x7f' || key === '\b') typed = typed.slice(0, -1);
    else if (/^[\w.-]$/.test(key) && !isHoldKey) typed = (typed + key).slice(0, MAX_TYPED);
    held.release();
  });
  held.release();
  await client.flush();
  console.log(
    view?.exits.length
      ? '\nThe set-up still has the wheels. Run this again to carry on, or to pause it.'
      : '',
  );
  return 0;
}
