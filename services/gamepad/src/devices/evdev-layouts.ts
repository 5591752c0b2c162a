import type { JoyAxis, JoyButton } from '@swervebus/messages';

/** What sysfs tells of an input device. */
export interface Capabilities {
  /** Vendor and product, as `045e:02ea`. */
  readonly id: string;
  readonly bluetooth: boolean;
  readonly keys: ReadonlySet<number>;
  readonly axes: ReadonlySet<number>;
}

export interface Range {
  readonly min: number;
  readonly max: number;
}

/** What each event code means. Codes are those of linux/input-event-codes.h. */
export interface Layout {
  readonly axes: Readonly<Record<number, JoyAxis>>;
  /** A trigger that is only a switch comes as a key. */
  readonly keys: Readonly<Record<number, JoyButton | 'LT' | 'RT'>>;
  /** The usual ranges, for when the kernel cannot be asked. Undefined for a pad whose ranges are not known. */
  readonly usual?: { readonly stick: Range; readonly trigger: Range };
}

const SIGNED: Range = { min: -32768, max: 32767 };
const BYTE: Range = { min: 0, max: 255 };
const TEN_BITS: Range = { min: 0, max: 1023 };
const BYTES = { stick: BYTE, trigger: BYTE };
const XBOX_BLUETOOTH = { stick: { min: 0, max: 65535 }, trigger: TEN_BITS };

const LEFT_AND_DPAD = { 0: 'LX', 1: 'LY', 16: 'DX', 17: 'DY' } as const;
const XPAD_AXES = { ...LEFT_AND_DPAD, 2: 'LT', 3: 'RX', 4: 'RY', 5: 'RT' } as const;
const RIGHT_ON_Z = { ...LEFT_AND_DPAD, 2: 'RX', 5: 'RY' } as const;
const XPAD_KEYS = {
  304: 'A',
  305: 'B',
  307: 'X',
  308: 'Y',
  310: 'LB',
  311: 'RB',
  314: 'View',
  315: 'Menu',
  316: 'Guide',
  317: 'L3',
  318: 'R3',
} as const;

const BTN_JOYSTICK = 288;
const BTN_GAMEPAD = 304;
/** The pad drivers never use this code, so it shows that generic HID has numbered the buttons in a row. */
const BTN_C = 306;

function inARow(first: number, names: readonly Layout['keys'][number][]): Layout['keys'] {
  return Object.fromEntries(names.map((name, index) => [first + index, name]));
}
const SONY_ROW = ['X', 'A', 'B', 'Y', 'LB', 'RB', 'LT', 'RT', 'View', 'Menu', 'L3', 'R3', 'Guide'] as const;
const EARLY_XBOX_ROW = ['A', 'B', 'X', 'Y', 'LB', 'RB', 'View', 'Menu', 'L3', 'R3'] as const;

export function looksLikePad({ keys, axes }: Capabilities): boolean {
  return axes.has(0) && axes.has(1) && (keys.has(BTN_GAMEPAD) || keys.has(BTN_JOYSTICK));
}

/**
 * Goes by the capabilities, as one product's layout depends on driver and firmware.
 * An unknown layout gives undefined, not a guess: a wrong one would put the e-stop on another button.
 */
export function layoutOf(device: Capabilities): Layout | undefined {
  const { id, keys } = device;
  const hasAxes = (...codes: number[]): boolean => codes.every((code) => device.axes.has(code));

  if (id === '046d:c216' || id === '046d:c219') {
    const first = keys.has(BTN_JOYSTICK) ? BTN_JOYSTICK : BTN_GAMEPAD;
    return { axes: RIGHT_ON_Z, keys: inARow(first, SONY_ROW), usual: BYTES };
  }
  if (!keys.has(BTN_GAMEPAD)) return undefined;
  if (hasAxes(2, 5, 9, 10)) {
    const withFirmware4 = { ...XPAD_KEYS, 158: 'View', 172: 'Guide' } as const;
    return { axes: { ...RIGHT_ON_Z, 10: 'LT', 9: 'RT' }, keys: withFirmware4, usual: XBOX_BLUETOOTH };
  }
  if (!hasAxes(3, 4)) return undefined;
  if (id.startsWith('054c:')) {
    if (keys.has(BTN_C))
      return { axes: { ...RIGHT_ON_Z, 3: 'LT', 4: 'RT' }, keys: inARow(BTN_GAMEPAD, SONY_ROW), usual: BYTES };
    return { axes: XPAD_AXES, keys: { ...XPAD_KEYS, 307: 'Y', 308: 'X' }, usual: BYTES };
  }
  if (keys.has(BTN_C) && !id.startsWith('045e:')) return undefined;
  if (keys.has(BTN_C) && !keys.has(315)) {
    const early = { ...inARow(BTN_GAMEPAD, EARLY_XBOX_ROW), 139: 'Guide' } as const;
    return { axes: XPAD_AXES, keys: early, usual: XBOX_BLUETOOTH };
  }
  return { axes: XPAD_AXES, keys: { ...XPAD_KEYS, 312: 'LT', 313: 'RT' }, usual: usualOfXpad(device) };
}

function usualOfXpad({ id, bluetooth }: Capabilities): Layout['usual'] {
  // xpadneo poses as a 360 pad, but on Bluetooth and with finer triggers.
  if (bluetooth) return id === '045e:028e' ? { stick: SIGNED, trigger: TEN_BITS } : undefined;
  if (/^045e:(028e|0291|02a1|0719)|^046d:c21[df]/.test(id)) return { stick: SIGNED, trigger: BYTE };
  return id.startsWith('045e:') ? { stick: SIGNED, trigger: TEN_BITS } : undefined;
}
