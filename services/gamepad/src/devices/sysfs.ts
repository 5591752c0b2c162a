import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import type { Settings } from '../pad.ts';
import { layoutOf, looksLikePad, type Layout } from './evdev-layouts.ts';
import { LONG_BYTES } from './evdev-reader.ts';
import { HID_MODELS, type HidModel } from './hid-reports.ts';

export interface HidNode {
  readonly path: string;
  readonly model: HidModel;
}

export interface EvdevNode {
  readonly path: string;
  readonly layout?: Layout;
  readonly axes: ReadonlySet<number>;
  readonly canRumble: boolean;
  /** Looks for the node of the same pad's motion sensors. */
  readonly findMotionNode: () => string | undefined;
}

/** One physical pad, with each way to read it. */
export interface FoundPad {
  readonly name: string;
  /** Vendor and product, as `045e:02ea`. */
  readonly id: string;
  /** The kernel's `uniq`: a serial number or a Bluetooth address. Empty if it has none, like a wired Xbox pad. */
  readonly serial: string;
  /** The USB socket, as `usb-0000:00:14.0-2`. Empty for a pad that is in none. */
  readonly port: string;
  readonly wireless: boolean;
  readonly hid?: HidNode;
  readonly evdev?: EvdevNode;
}

type Dirs = Pick<Settings, 'dev_dir' | 'sys_dir'>;
type Located = FoundPad & { readonly sysPath: string };

/** How often to look for pads. udev's events do not reach a container, and permissions come after the node. */
export const SCAN_MS = 250;

const BUS_BLUETOOTH = 5;
/** The xone driver reports this bus, with the pad's own id, whether the pad is on the Xbox dongle or on a cable. */
const BUS_VIRTUAL = 6;
const INPUT_PROP_ACCELEROMETER = 6;
const FF_RUMBLE = 0x50;
/** Receivers that show as USB pads: the Xbox 360's and the Xbox One's, Sony's, and the F710's in both modes. */
const RECEIVERS = /^(045e:(0719|0291|02a1|02e6|02fe)|054c:0ba0|046d:c21[9f])$/;

/** Lists the pads from sysfs. This needs no permission and no native module, and opens no device. */
export function findPads(dirs: Dirs): FoundPad[] {
  const { dev_dir, sys_dir } = dirs;
  const hids = scan(sys_dir, 'hidraw', 'hidraw', (dir, node) => readHid(dir, join(dev_dir, node)));
  const inputs = scan(sys_dir, 'input', 'event', (dir, node) => readInput(dir, node, dirs));
  const isUnder = (input: Located, hid: Located): boolean => input.sysPath.startsWith(hid.sysPath + sep);
  const all = [
    ...inputs.map((input) => ({ ...input, hid: hids.find((hid) => isUnder(input, hid))?.hid })),
    ...hids.filter((hid) => !inputs.some((input) => isUnder(input, hid))),
  ];
  // Some mice and keyboards have a joystick node too, which must not take the place of the first pad.
  const isKnown = (pad: FoundPad): number => Number((pad.hid ?? pad.evdev?.layout) !== undefined);
  return all.sort((a, b) => isKnown(b) - isKnown(a));
}

/** The names of all input nodes, which change when any device comes or goes. Far cheaper than `findPads`. */
export function nodeListing({ sys_dir }: Dirs): string {
  return ['hidraw', 'input']
    .map((kind) => unlessGone(() => readdirSync(join(sys_dir, 'class', kind))))
    .join();
}

export function nodesOf({ hid, evdev }: FoundPad): string[] {
  return [hid, evdev].flatMap((node) => node?.path ?? []);
}

function scan<T>(
  sysDir: string,
  kind: string,
  prefix: string,
  read: (deviceDir: string, node: string) => T | undefined,
): T[] {
  const dir = join(sysDir, 'class', kind);
  const numberOf = (node: string): number => Number(node.slice(prefix.length));
  return (unlessGone(() => readdirSync(dir)) ?? [])
    .filter((node) => node.startsWith(prefix))
    .sort((a, b) => numberOf(a) - numberOf(b))
    .flatMap((node) => unlessGone(() => read(join(dir, node, 'device'), node)) ?? []);
}

/** A device can go, or be half there, while it is being read. The next scan sees how that ended. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function readHid(dir: string, path: string): Located | undefined {
  const uevent = readFileSync(join(dir, 'uevent'), 'utf8');
  const field = (key: string): string => new RegExp(`^${key}=(.*)$`, 'm').exec(uevent)?.[1] ?? '';
  const [bus = '', vendor = '', product = ''] = field('HID_ID').toLowerCase().split(':');
  const id = `${vendor.slice(-4)}:${product.slice(-4)}`;
  const model = HID_MODELS[id];
  // xpadneo rewrites the reports and locks the hidraw node.
  if (!model || field('DRIVER') === 'xpadneo') return undefined;
  const link = linkOf(parseInt(bus, 16), id, field('HID_PHYS'));
  return {
    name: field('HID_NAME'),
    id,
    serial: field('HID_UNIQ'),
    ...link,
    hid: { path, model },
    sysPath: realpathSync(dir),
  };
}

function linkOf(bus: number, id: string, phys: string): Pick<FoundPad, 'wireless' | 'port'> {
  // On these buses `phys` does not identify the pad: it is the computer's adapter, or a slot given out in switch-on
  // order.
  if (bus === BUS_BLUETOOTH || bus === BUS_VIRTUAL) return { wireless: true, port: '' };
  return { wireless: RECEIVERS.test(id), port: phys.replace(/\/input\d+$/, '') };
}

function readInput(dir: string, node: string, dirs: Dirs): Located | undefined {
  const read = (file: string): string => readFileSync(join(dir, file), 'utf8').trim();
  const axes = parseBitmap(read('capabilities/abs'));
  if (axes.size === 0) return undefined;
  const id = `${read('id/vendor')}:${read('id/product')}`;
  const bus = parseInt(read('id/bustype'), 16);
  const bluetooth = bus === BUS_BLUETOOTH;
  const capabilities = { id, bluetooth, axes, keys: parseBitmap(read('capabilities/key')) };
  if (!looksLikePad(capabilities)) return undefined;
  const canRumble = parseBitmap(read('capabilities/ff')).has(FF_RUMBLE);
  const path = join(dirs.dev_dir, 'input', node);
  const sysPath = realpathSync(dir);
  return {
    name: read('name'),
    id,
    serial: unlessGone(() => read('uniq')) ?? '',
    ...linkOf(bus, id, unlessGone(() => read('phys')) ?? ''),
    evdev: {
      path,
      layout: layoutOf(capabilities),
      axes,
      canRumble,
      findMotionNode: () => findMotionNode(sysPath, dirs),
    },
    sysPath,
  };
}

/** A driver puts all the input devices of one pad in one folder. */
function findMotionNode(padPath: string, { dev_dir, sys_dir }: Dirs): string | undefined {
  return scan(sys_dir, 'input', 'event', (dir, node) => {
    if (dirname(realpathSync(dir)) !== dirname(padPath)) return undefined;
    const properties = parseBitmap(readFileSync(join(dir, 'properties'), 'utf8').trim());
    return properties.has(INPUT_PROP_ACCELEROMETER) ? join(dev_dir, 'input', node) : undefined;
  })[0];
}

/** sysfs gives a bitmap as longs in hex, the highest first. */
function parseBitmap(text: string): Set<number> {
  const codes = new Set<number>();
  for (const [index, word] of text.split(' ').reverse().entries()) {
    for (let bits = BigInt(`0x${word}`), bit = 0; bits > 0n; bits >>= 1n, bit++) {
      if (bits & 1n) codes.add(index * LONG_BYTES * 8 + bit);
    }
  }
  return codes;
}
