// What a hand does to a pad, and the bytes that a real pad would send for it. Shares no code with the product.

const STICKS = ['leftX', 'leftY', 'rightX', 'rightY', 'dpadX', 'dpadY'] as const;
const TRIGGERS = ['lt', 'rt'] as const;

/** Each button's evdev code under xpad, and its bit in the Bluetooth report. */
export const BUTTONS = {
  a: { code: 304, bit: 0 },
  b: { code: 305, bit: 1 },
  x: { code: 307, bit: 3 },
  y: { code: 308, bit: 4 },
  lb: { code: 310, bit: 6 },
  rb: { code: 311, bit: 7 },
  view: { code: 314, bit: 10 },
  menu: { code: 315, bit: 11 },
  guide: { code: 316, bit: 12 },
  l3: { code: 317, bit: 13 },
  r3: { code: 318, bit: 14 },
};
type Button = keyof typeof BUTTONS;
const buttonNames = Object.keys(BUTTONS) as Button[];

/** Sticks and the d-pad run −1…1, with right and up positive. Triggers run 0…1. Buttons are 0 or 1. */
export type Controls = Record<(typeof STICKS)[number] | (typeof TRIGGERS)[number] | Button, number>;
export const AT_REST = Object.fromEntries(
  [...STICKS, ...TRIGGERS, ...buttonNames].map((name) => [name, 0]),
) as Readonly<Controls>;

export interface VirtualPad {
  /** Moves the named controls, and leaves the others where they are. */
  set(changes: Partial<Controls>): void;
  unplug(): void;
}

/** Each motor's strength, 0…1. */
export type OnRumble = (strong: number, weak: number) => void;

export const EV = { SYN: 0, KEY: 1, ABS: 3, FF: 0x15 };
export const EVENT_BYTES = 24;

export const XPAD = {
  name: 'Microsoft X-Box One S pad',
  bus: 3,
  vendor: 0x045e,
  product: 0x02ea,
  axes: {
    leftX: { code: 0, min: -32768, max: 32767 },
    leftY: { code: 1, min: -32768, max: 32767 },
    lt: { code: 2, min: 0, max: 1023 },
    rightX: { code: 3, min: -32768, max: 32767 },
    rightY: { code: 4, min: -32768, max: 32767 },
    rt: { code: 5, min: 0, max: 1023 },
    dpadX: { code: 16, min: -1, max: 1 },
    dpadY: { code: 17, min: -1, max: 1 },
  },
};

/** A `struct input_event` of a 64-bit process. */
export function inputEvent(type: number, code: number, value: number): Buffer {
  const event = Buffer.alloc(EVENT_BYTES);
  event.writeUInt16LE(type, 16);
  event.writeUInt16LE(code, 18);
  event.writeInt32LE(value, 20);
  return event;
}

/** One frame of events, as the xpad driver gives them. */
export function xpadFrame(changes: Partial<Controls>): Buffer {
  const events = Object.entries(changes).map(([name, value]) => {
    if (name in BUTTONS) return inputEvent(EV.KEY, BUTTONS[name as Button].code, value);
    const { code, max } = XPAD.axes[name as keyof typeof XPAD.axes];
    return inputEvent(EV.ABS, code, Math.round((name.endsWith('Y') ? -value : value) * max));
  });
  return Buffer.concat([...events, inputEvent(EV.SYN, 0, 0)]);
}

/** Input report 1 of an Xbox Series pad on Bluetooth. */
export function xboxReport(controls: Controls): Buffer {
  const report = Buffer.alloc(17);
  report[0] = 1;
  [controls.leftX, -controls.leftY, controls.rightX, -controls.rightY].forEach((value, index) =>
    report.writeUInt16LE(Math.round(((value + 1) / 2) * 0xffff), 1 + 2 * index),
  );
  report.writeUInt16LE(Math.round(controls.lt * 1023), 9);
  report.writeUInt16LE(Math.round(controls.rt * 1023), 11);
  const { dpadX, dpadY } = controls;
  if (dpadX || dpadY) report[13] = 1 + ((Math.round(Math.atan2(dpadX, dpadY) / (Math.PI / 4)) + 8) % 8);
  report.writeUInt16LE(
    buttonNames.reduce((bits, name) => bits | (controls[name] << BUTTONS[name].bit), 0),
    14,
  );
  return report;
}
