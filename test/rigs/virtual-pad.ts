// A pad that the kernel takes for real. As root: `node virtual-pad.ts uhid` (a Bluetooth Xbox pad) or
// `node virtual-pad.ts uinput` (a wired one). A further argument is its Bluetooth address or its USB port.
// It prints `plugged`, and then takes lines on standard input:
//
//   leftY=0.5 rt=1 b=1    moves controls (see virtual-pad-controls.ts); the others stay
//   rest                  lets go of everything
//   unplug, plug
//
// It answers each with `ok <line>`, prints `rumble <strong> <weak>` when told to rumble, and ends with its input.
// Like a real pad it sends only when told to, so a reader that opens it late knows nothing until the next line.
import { createInterface } from 'node:readline';
import { AT_REST, type Controls, type OnRumble, type VirtualPad } from './virtual-pad-controls.ts';
import { plugUhidPad } from './virtual-pad-uhid.ts';
import { plugUinputPad } from './virtual-pad-uinput.ts';

export { plugUhidPad, plugUinputPad };

function parseControls(line: string): Partial<Controls> {
  if (line === 'rest') return AT_REST;
  return Object.fromEntries(
    line.split(/\s+/).map((word) => {
      const [name = '', value] = word.split('=');
      if (!(name in AT_REST) || !(Math.abs(Number(value)) <= 1)) throw new Error(`cannot read "${word}"`);
      return [name, Number(value)];
    }),
  );
}

async function obeyInput(plug: (onRumble: OnRumble) => VirtualPad): Promise<void> {
  const onRumble: OnRumble = (strong, weak) => console.log(`rumble ${strong.toFixed(2)} ${weak.toFixed(2)}`);
  let pad: VirtualPad | undefined = plug(onRumble);
  console.log('plugged');
  for await (const text of createInterface({ input: process.stdin })) {
    const line = text.trim();
    if (line === 'plug') pad ??= plug(onRumble);
    else if (line === 'unplug') {
      pad?.unplug();
      pad = undefined;
    } else if (line) pad?.set(parseControls(line));
    console.log(`ok ${line}`);
  }
  pad?.unplug();
}

if (process.argv[1] === import.meta.filename) {
  const plug = { uhid: plugUhidPad, uinput: plugUinputPad }[process.argv[2] ?? ''];
  if (!plug) throw new Error('Usage: virtual-pad.ts uhid [ADDRESS] | uinput [PORT]');
  await obeyInput((onRumble) => plug(onRumble, process.argv[3]));
}
