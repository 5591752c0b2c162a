import { execFileSync } from 'node:child_process';
import {
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { AT_REST, BUTTONS, XPAD, xpadFrame, type Controls, type VirtualPad } from './virtual-pad-controls.ts';

export interface FifoPadOptions {
  /** Pads that share a folder need different numbers. */
  readonly number?: number;
  readonly name?: string;
  /** Makes it a Bluetooth pad, as xpadneo presents one. */
  readonly wireless?: boolean;
  /** The kernel's `uniq`. Left out, it has none, like a wired Xbox pad. */
  readonly serial?: string;
  /** The USB socket that it is in. Left out, each number has one of its own. */
  readonly port?: number;
  /** What it is, where that is not an Xbox pad. */
  readonly model?: Partial<Pick<InputDevice, 'bus' | 'vendor' | 'product'>>;
}

/**
 * A pad for a machine with no input devices: a FIFO for its evdev node, and a folder for sysfs. The product finds,
 * opens and reads it as it does a real one, save that ioctl fails. So, as with a real pad and no koffi, a service
 * that starts later knows nothing of the controls until the next `set`.
 *
 * A second pad of the same model is `new FifoPad(sameDir, { number: 1 })`.
 */
export class FifoPad implements VirtualPad {
  /** Goes into the `gamepad` section of the config. */
  readonly config: { dev_dir: string; sys_dir: string };
  #options: FifoPadOptions;
  #controls: Controls = AT_REST;
  #fd?: number;

  constructor(dir: string, options: FifoPadOptions = {}) {
    this.#options = options;
    this.config = { dev_dir: join(dir, 'dev'), sys_dir: join(dir, 'sys') };
  }

  get node(): string {
    return join(this.config.dev_dir, `input/event${this.#options.number ?? 0}`);
  }

  /** Unplugs it. It comes back in another socket, or under another number, as the kernel gives the lowest free one. */
  moveTo(place: Pick<FifoPadOptions, 'number' | 'port'>): this {
    this.unplug();
    const { number = 0, port = number + 1 } = this.#options;
    this.#options = { ...this.#options, port, ...place };
    return this;
  }

  /** Plugs it in, at rest unless something is being held. */
  plug(held: Partial<Controls> = {}): this {
    const { number = 0, name = XPAD.name, wireless, serial, port = number + 1, model } = this.#options;
    mkdirSync(dirname(this.node), { recursive: true });
    execFileSync('mkfifo', [this.node]);
    // Opened both ways, it needs no reader yet; and once it is closed, a reader sees the end of the file.
    this.#fd = openSync(this.node, constants.O_RDWR | constants.O_NONBLOCK);
    this.set({ ...AT_REST, ...held });
    writeInputDevice(this.config.sys_dir, `virtual/input/input${number}`, number, {
      name,
      bus: wireless ? 5 : XPAD.bus,
      vendor: XPAD.vendor,
      product: wireless ? 0x028e : XPAD.product,
      ...model,
      uniq: serial,
      // On Bluetooth it is the address of the computer's adapter, the same for every pad.
      phys: wireless ? '02:00:00:00:00:aa' : `usb-0000:00:14.0-${port}/input0`,
      keys: Object.values(BUTTONS).map(({ code }) => code),
      axes: Object.values(XPAD.axes).map(({ code }) => code),
    });
    return this;
  }

  set(changes: Partial<Controls>): void {
    this.#controls = { ...this.#controls, ...changes };
    this.write(xpadFrame(this.#controls));
  }

  rest(): void {
    this.set(AT_REST);
  }

  /** Sends bytes as they are. Like the kernel, it drops the oldest when nobody reads. */
  write(bytes: Buffer): void {
    if (this.#fd === undefined) return;
    try {
      writeSync(this.#fd, bytes);
    } catch {
      readSync(this.#fd, Buffer.alloc(1 << 16));
      writeSync(this.#fd, bytes);
    }
  }

  unplug(): void {
    if (this.#fd === undefined) return;
    const classLink = join(this.config.sys_dir, 'class/input', basename(this.node));
    for (const path of [classLink, this.node]) rmSync(path, { force: true, recursive: true });
    closeSync(this.#fd);
    this.#fd = undefined;
  }
}

export interface InputDevice {
  name: string;
  bus: number;
  vendor: number;
  product: number;
  keys: number[];
  axes: number[];
  uniq?: string;
  phys?: string;
  properties?: number[];
}

/** Describes an input device as a 64-bit kernel does in sysfs. */
export function writeInputDevice(sysDir: string, path: string, number: number, device: InputDevice): void {
  const hex = (id: number) => id.toString(16).padStart(4, '0');
  const bitmap = (codes: number[]) =>
    codes
      .reduce((bits, code) => bits | (1n << BigInt(code)), 0n)
      .toString(16)
      .split(/(?=(?:.{16})+$)/)
      .map((word) => word.replace(/^0+(?=.)/, ''))
      .join(' ');
  const dir = join(sysDir, 'devices', path);
  const files = {
    name: device.name,
    uniq: device.uniq ?? '',
    phys: device.phys ?? '',
    'id/bustype': hex(device.bus),
    'id/vendor': hex(device.vendor),
    'id/product': hex(device.product),
    'capabilities/key': bitmap(device.keys),
    'capabilities/abs': bitmap(device.axes),
    properties: bitmap(device.properties ?? []),
    'capabilities/ff': '0',
  };
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, file)), { recursive: true });
    writeFileSync(join(dir, file), `${text}\n`);
  }
  mkdirSync(join(sysDir, `class/input/event${number}`), { recursive: true });
  symlinkSync(dir, join(sysDir, `class/input/event${number}/device`));
}
