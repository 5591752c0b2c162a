import { crc32 } from 'node:zlib';
import { JOY_BUTTONS, type JoyButton } from '@swervebus/messages';
import type { Axes, Controls } from '../controls.ts';

/** Gives undefined for a report that is damaged or holds no controls, such as the battery's. */
export type Decoder = (report: Buffer, previous?: Controls) => Controls | undefined;

export interface HidModel {
  readonly family: 'xbox' | 'sony' | 'logitech';
  readonly decode: Decoder;
}

type Masks = Partial<Record<JoyButton, number>>;

function heldOf(bits: number, masks: Masks): JoyButton[] {
  return JOY_BUTTONS.filter((button) => bits & (masks[button] ?? 0));
}

/** Directions count clockwise from up; any other value is the centre. */
function hat(direction: number): Pick<Axes, 'DX' | 'DY'> {
  return { DX: [0, 1, 1, 1, 0, -1, -1, -1][direction] ?? 0, DY: [-1, -1, 0, 1, 1, 1, 0, -1][direction] ?? 0 };
}

// Masks of bytes 14 to 16, read as one little-endian number.
const XBOX_EARLY: Masks = {
  A: 1,
  B: 2,
  X: 4,
  Y: 8,
  LB: 0x10,
  RB: 0x20,
  View: 0x40,
  Menu: 0x80,
  L3: 0x100,
  R3: 0x200,
};
const XBOX: Masks = {
  A: 1,
  B: 2,
  X: 8,
  Y: 0x10,
  LB: 0x40,
  RB: 0x80,
  View: 0x400,
  Menu: 0x800,
  Guide: 0x1000,
  L3: 0x2000,
  R3: 0x4000,
};
/** Firmware 4 has View in the bit where later pads have Share. */
const XBOX_FIRMWARE_4: Masks = { ...XBOX, View: 0x10400 };

function withGuide({ axes, held }: Controls, down: boolean): Controls {
  return { axes, held: JOY_BUTTONS.filter((button) => (button === 'Guide' ? down : held.includes(button))) };
}

function xbox(masks: Masks): HidModel {
  const decode: Decoder = (report, previous) => {
    if (report[0] === 2 && report.length === 2)
      return previous && withGuide(previous, !!(report.readUInt8(1) & 1));
    if (report[0] !== 1 || ![16, 17, 20, 39, 55].includes(report.length)) return undefined;
    const stick = (at: number): number => (2 * report.readUInt16LE(at)) / 0xffff - 1;
    const trigger = (at: number): number => (report.readUInt16LE(at) & 0x3ff) / 0x3ff;
    const dpad = hat((report.readUInt8(13) & 0xf) - 1);
    const axes = {
      LX: stick(1),
      LY: stick(3),
      RX: stick(5),
      RY: stick(7),
      LT: trigger(9),
      RT: trigger(11),
      ...dpad,
    };
    // One product id comes with either layout, so the length decides.
    if (report.length > 16) return { axes, held: heldOf(report.readUIntLE(14, 3), masks) };
    const held = heldOf(report.readUInt16LE(14), XBOX_EARLY);
    return withGuide({ axes, held }, previous?.held.includes('Guide') ?? false);
  };
  return { family: 'xbox', decode };
}

/** Sony and Logitech share these. Square is X, Cross A, Circle B and Triangle Y. */
const BYTE_PAD: Masks = {
  X: 0x10,
  A: 0x20,
  B: 0x40,
  Y: 0x80,
  LB: 0x100,
  RB: 0x200,
  View: 0x1000,
  Menu: 0x2000,
  L3: 0x4000,
  R3: 0x8000,
  Guide: 0x10000,
};
const DIGITAL_TRIGGERS = [0x400, 0x800];

/** Reads a report with a byte an axis, from the offsets given. Without `triggers`, they are buttons. */
function bytePad(report: Buffer, at: { sticks: number; buttons: number; triggers?: number }): Controls {
  const bits = report.readUIntLE(at.buttons, at.triggers === undefined ? 2 : 3);
  const stick = (index: number): number => (2 * report.readUInt8(at.sticks + index)) / 0xff - 1;
  const [LT = 0, RT = 0] = DIGITAL_TRIGGERS.map((mask, index) =>
    at.triggers === undefined ? Math.sign(bits & mask) : report.readUInt8(at.triggers + index) / 0xff,
  );
  const axes = { LX: stick(0), LY: stick(1), RX: stick(2), RY: stick(3), LT, RT, ...hat(bits & 0xf) };
  return { axes, held: heldOf(bits, BYTE_PAD) };
}

const SONY_BASIC = { sticks: 1, buttons: 5, triggers: 8 };
const SONY_BLUETOOTH_BYTES = 78;
/** The sum also covers the Bluetooth header, which hidraw leaves out. */
const CRC_SEED = crc32(Uint8Array.of(0xa1));

function isWholeBluetoothReport(report: Buffer): boolean {
  const endsAt = (end: number): boolean =>
    crc32(report.subarray(0, end - 4), CRC_SEED) === report.readUInt32LE(end - 4);
  return report.length >= SONY_BLUETOOTH_BYTES && (endsAt(SONY_BLUETOOTH_BYTES) || endsAt(report.length));
}

const dualShock: Decoder = (report) => {
  const [id = 0, flags = 0] = report;
  if (id === 1) return report.length >= 10 ? bytePad(report, SONY_BASIC) : undefined;
  const hasControls = id >= 0x11 && id <= 0x19 && flags & 0x80 && isWholeBluetoothReport(report);
  return hasControls ? bytePad(report, { sticks: 3, buttons: 7, triggers: 10 }) : undefined;
};

/** The dongle goes on sending with no pad linked, and marks those reports. */
const dualShockDongle: Decoder = (report) => ((report[31] ?? 0) & 4 ? undefined : dualShock(report));

const dualSense: Decoder = (report) => {
  const [id] = report;
  if (id === 1 && report.length === 64) return bytePad(report, { sticks: 1, triggers: 5, buttons: 8 });
  if (id === 1 && [10, SONY_BLUETOOTH_BYTES].includes(report.length)) return bytePad(report, SONY_BASIC);
  const isFull = id === 0x31 && isWholeBluetoothReport(report);
  return isFull ? bytePad(report, { sticks: 2, triggers: 6, buttons: 9 }) : undefined;
};

const f310: Decoder = (report) =>
  report.length === 8 ? bytePad(report, { sticks: 0, buttons: 4 }) : undefined;
const f710: Decoder = (report) =>
  report.length === 8 && report[0] === 1 ? bytePad(report, { sticks: 1, buttons: 5 }) : undefined;

/** By vendor and product. The layouts are those that SDL's HIDAPI drivers and xpadneo document. */
export const HID_MODELS: Readonly<Record<string, HidModel>> = {
  '045e:02e0': xbox(XBOX_FIRMWARE_4), // One S
  '045e:02fd': xbox(XBOX_FIRMWARE_4),
  '045e:0b05': xbox(XBOX_FIRMWARE_4), // Elite 2
  '045e:0b13': xbox(XBOX), // Series
  '045e:0b20': xbox(XBOX), // One S, firmware 5
  '045e:0b22': xbox(XBOX), // Elite 2, firmware 5
  '054c:05c4': { family: 'sony', decode: dualShock },
  '054c:09cc': { family: 'sony', decode: dualShock },
  '054c:0ba0': { family: 'sony', decode: dualShockDongle },
  '054c:0ce6': { family: 'sony', decode: dualSense },
  '054c:0df2': { family: 'sony', decode: dualSense }, // Edge
  '046d:c216': { family: 'logitech', decode: f310 },
  '046d:c219': { family: 'logitech', decode: f710 },
};

/** Output report 3 of an Xbox pad on Bluetooth, for both main motors. It counts in percent and in 10 ms. */
export function xboxRumbleReport(intensity: number, durationMs: number): Buffer {
  const percent = Math.round(intensity * 100);
  return Buffer.from([3, 0b11, 0, 0, percent, percent, Math.min(255, Math.round(durationMs / 10)), 0, 0]);
}
