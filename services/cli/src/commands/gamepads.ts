import { printable, readEnvironment, untilSignal } from '@swervebus/bus';
import { withPadParams, type Config } from '@swervebus/config';
import {
  followPad,
  listPads,
  noPadMessage,
  toJoyAxes,
  toJoyButtons,
  type PadListing,
} from '@swervebus/gamepad';
import { JOY_AXES, JOY_BUTTONS } from '@swervebus/messages';
import { CONFIG_FLAG, formatTable, JSON_FLAG, numberFlag, parseFlags, type Command } from '../command.ts';

const REDRAW_MS = 50;
const BAR_HALF = 10;
const SWAPPED = 'its button marked A counts as B, the usual e-stop, and the one marked B counts as A';

export const command: Command = {
  help: `Usage: swervebus gamepads [--watch] [--id N] [--json] [--config FILE]

Lists this computer's pads, and what keeps one from being read. It needs no broker and moves nothing.
Exits with 1 if no pad can be read.

  --watch   show a pad's axes and buttons live, with their indexes in joy, until Ctrl-C
  --id N    the pad to watch (the config's by default)
  --json    print JSON; with --watch, a line for each change`,

  async run(args) {
    const options = { watch: { type: 'boolean' }, id: { type: 'string' } } as const;
    const { values } = parseFlags(args, { ...CONFIG_FLAG, ...JSON_FLAG, ...options });
    const id = numberFlag('id', values.id, { min: 0, integer: true });
    const settings = withPadParams(readEnvironment(values.config), 'gamepad').gamepad;
    if (values.watch || id !== undefined)
      return watch(
        id === undefined
          ? settings
          : { ...settings, device_id: id, device_name: '', device_serial: '', device_port: '' },
        values.json,
      );

    const pads = await listPads(settings);
    const usable = pads.some(({ backend }) => backend);
    if (values.json) console.log(JSON.stringify(pads, null, 2));
    else if (pads.length > 0) console.log(listing(pads));
    if (pads.length === 0) console.error(noPadMessage());
    if (usable && !values.json) console.error('\nAdd --watch to see the axes and buttons live.');
    return usable ? 0 : 1;
  },
};

function listing(pads: readonly PadListing[]): string {
  const rows = pads.map(({ index, name, id, serial, port, wireless, backend, paths }) => [
    String(index),
    printable(name),
    id,
    printable(serial) || '-',
    printable(port) || '-',
    wireless ? 'wireless' : 'wired',
    backend ?? 'none',
    paths.join(' '),
  ]);
  return [
    formatTable([['ID', 'NAME', 'MODEL', 'SERIAL', 'PORT', 'LINK', 'BACK END', 'NODES'], ...rows]),
    ...pads.flatMap(({ index, problem }) => (problem ? `${index}: ${printable(problem)}` : [])),
    ...pads.flatMap(({ index, swapsAB }) => (swapsAB ? `${index}: ${SWAPPED}` : [])),
  ].join('\n');
}

async function watch(settings: Config['gamepad'], json: boolean = false): Promise<number> {
  let title = '';
  let joy: { axes: number[]; buttons: number[] } | undefined;
  let shown = '';
  const live = process.stdout.isTTY && !json;

  const draw = (): void => {
    const text = json ? JSON.stringify({ status: title, ...joy }) : picture(printable(title), joy);
    if (text === shown) return;
    process.stdout.write(live ? `\x1b[H${text.replaceAll('\n', '\x1b[K\n')}\x1b[J\n` : `${text}\n`);
    shown = text;
  };
  const stop = followPad(settings)({
    onPlugged: (pad) => (title = `${pad.name} (${pad.backend})`),
    onAbsent: (reason) => ([title, joy] = [reason, undefined]),
    onGap() {},
    onControls(controls) {
      joy = { axes: toJoyAxes(controls, settings.deadzone), buttons: toJoyButtons(controls.held) };
      if (json) draw();
    },
  });
  const timer = setInterval(() => title && draw(), REDRAW_MS);
  await untilSignal();
  clearInterval(timer);
  stop();
  return 0;
}

function picture(title: string, joy: { axes: number[]; buttons: number[] } | undefined): string {
  if (!joy) return `${title}\nWaiting for a pad to report. Ctrl-C ends.`;
  const axes = joy.axes.map((value, index) => {
    const bar = `${'-'.repeat(Math.round((value + 1) * BAR_HALF))}O`.padEnd(2 * BAR_HALF + 1, '-');
    return [`axis ${index}`, JOY_AXES[index] ?? '', value.toFixed(2).padStart(5), bar];
  });
  const buttons = joy.buttons.map((down, index) => [
    `button ${index}`,
    JOY_BUTTONS[index] ?? '',
    down ? 'DOWN' : '',
  ]);
  const rows = buttons.map((button, index) => [...(axes[index] ?? ['', '', '', '']), '', ...button]);
  return `${title}\n\n${formatTable(rows)}\n\nCtrl-C ends.`;
}
