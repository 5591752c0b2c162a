import { closeSync, constants, openSync, writeSync } from 'node:fs';
import koffi from 'koffi';
import {
  BUTTONS,
  EV,
  EVENT_BYTES,
  XPAD,
  xpadFrame,
  type OnRumble,
  type VirtualPad,
} from './virtual-pad-controls.ts';
import { pollRecords } from './virtual-pad-poll.ts';

// From linux/uinput.h, for a 64-bit process.
const UI = {
  DEV_CREATE: 0x5501,
  DEV_SETUP: 0x405c5503,
  ABS_SETUP: 0x401c5504,
  SET_EVBIT: 0x40045564,
  SET_KEYBIT: 0x40045565,
  SET_FFBIT: 0x4004556b,
  SET_PHYS: 0x4008556c,
  BEGIN_FF_UPLOAD: 0xc06855c8,
  END_FF_UPLOAD: 0x406855c9,
  END_FF_ERASE: 0x400c55cb,
};
const EV_UINPUT = 0x0101;
const UI_FF_UPLOAD = 1;
const FF_RUMBLE = 0x50;

/** Plugs in a wired Xbox pad as the xpad driver presents it: an evdev node, and no HID device. */
export function plugUinputPad(onRumble: OnRumble = () => {}, port?: string): VirtualPad {
  const call = koffi.load('libc.so.6').func('int ioctl(int fd, unsigned long request, ...)');
  const fd = openSync('/dev/uinput', constants.O_RDWR | constants.O_NONBLOCK);
  const ioctl = (request: number, argument: number | Uint8Array) => {
    if (call(fd, request, typeof argument === 'number' ? 'long' : 'void *', argument) < 0)
      throw new Error(`ioctl 0x${request.toString(16)} on /dev/uinput failed with errno ${koffi.errno()}`);
  };

  for (const type of [EV.KEY, EV.ABS, EV.FF]) ioctl(UI.SET_EVBIT, type);
  for (const { code } of Object.values(BUTTONS)) ioctl(UI.SET_KEYBIT, code);
  for (const { code, min, max } of Object.values(XPAD.axes))
    ioctl(UI.ABS_SETUP, Buffer.from(Int32Array.of(code, 0, min, max, 0, 0, 0).buffer));
  ioctl(UI.SET_FFBIT, FF_RUMBLE);
  const setup = Buffer.alloc(92);
  [XPAD.bus, XPAD.vendor, XPAD.product].forEach((id, index) => setup.writeUInt16LE(id, 2 * index));
  setup.write(XPAD.name, 8);
  setup.writeUInt32LE(16, 88); // room for effects
  ioctl(UI.DEV_SETUP, setup);
  if (port) ioctl(UI.SET_PHYS, Buffer.from(`${port}/input0\0`));
  ioctl(UI.DEV_CREATE, 0);

  // A program that uploads or erases an effect waits in the kernel until it is answered here.
  const effects = new Map<number, [strong: number, weak: number]>();
  const stopReading = pollRecords(fd, EVENT_BYTES, (event) => {
    const [type, code, value] = [event.readUInt16LE(16), event.readUInt16LE(18), event.readInt32LE(20)];
    const effect = effects.get(code);
    if (type === EV.FF && effect) return value ? onRumble(...effect) : onRumble(0, 0);
    if (type !== EV_UINPUT) return;
    const request = Buffer.alloc(104);
    request.writeUInt32LE(value, 0);
    if (code !== UI_FF_UPLOAD) return ioctl(UI.END_FF_ERASE, request);
    ioctl(UI.BEGIN_FF_UPLOAD, request);
    effects.set(request.readInt16LE(10), [
      request.readUInt16LE(24) / 0xffff,
      request.readUInt16LE(26) / 0xffff,
    ]);
    request.writeInt32LE(0, 4);
    ioctl(UI.END_FF_UPLOAD, request);
  });

  return {
    set: (changes) => void writeSync(fd, xpadFrame(changes)),
    unplug() {
      stopReading();
      closeSync(fd);
    },
  };
}
