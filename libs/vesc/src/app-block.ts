// The block that VESC Tool shows as App Settings. Source: confgenerator.c and datatypes.h of each release.

/** Status messages, by their numbers 1 to 6, that go out together. */
export interface StatusSet {
  readonly messages: readonly number[];
  readonly rateHz: number;
}

export interface AppSettings {
  readonly id: number;
  /** 0 turns the time-out off. */
  readonly timeoutMs: number;
  readonly timeoutBrakeAmps: number;
  readonly status: StatusSet;
  /** Firmware 5.03 has none. */
  readonly secondStatus?: StatusSet;
  /** bit/s, if its code is a known one. */
  readonly bitrate?: number;
  /** As VESC Tool names it. */
  readonly app: string;
}

export type AppChanges = Partial<Pick<AppSettings, 'timeoutMs' | 'timeoutBrakeAmps' | 'status'>> & {
  readonly app?: 'none' | 'UART';
};

interface Layout {
  readonly length: number;
  /** Offsets from the signature's first byte. */
  readonly at: Readonly<Record<'messages' | 'rate' | 'bitrate' | 'app', number>>;
  /** Without a second set, `messages` is a count, and n sends 1 to n. With one it is a bit mask. */
  readonly secondSetAt?: Readonly<Record<'messages' | 'rate', number>>;
  readonly apps: readonly string[];
}

const [ID_AT, TIMEOUT_AT, BRAKE_AT] = [4, 5, 9];
const MESSAGES = [1, 2, 3, 4, 5, 6];
const BITRATES = [125_000, 250_000, 500_000, 1_000_000, 10_000, 20_000, 50_000, 75_000, 100_000];
const FIRST_APPS = ['none', 'PPM', 'ADC', 'UART', 'PPM and UART', 'ADC and UART', 'nunchuk', 'NRF', 'custom'];
const APPS_UNTIL_6_02 = [...FIRST_APPS, 'balance', 'PAS', 'ADC and PAS'];
const APPS = [...FIRST_APPS, 'PAS', 'ADC and PAS'];
const FROM_6_00 = {
  at: { rate: 13, messages: 17, bitrate: 19, app: 33 },
  secondSetAt: { rate: 15, messages: 18 },
};

/** Keyed by the signature at the start of a block. The firmware version is less reliable, as makers ship forks. */
const LAYOUTS: Readonly<Record<number, Layout>> = {
  3733512279: { length: 476, at: { messages: 13, rate: 14, bitrate: 16, app: 29 }, apps: APPS_UNTIL_6_02 }, // 5.03
  486554156: { length: 493, ...FROM_6_00, apps: APPS_UNTIL_6_02 }, // 6.00, 6.02
  2099347128: { length: 278, ...FROM_6_00, apps: APPS }, // 6.05, 6.06
  2384027283: { length: 284, ...FROM_6_00, apps: APPS }, // 7.00
};

export function signatureOf(block: Buffer): number {
  return block.length < 4 ? NaN : block.readUInt32BE(0);
}

/** Every release has the id right after the signature. */
export function idInAppBlock(block: Buffer): number | undefined {
  return block[ID_AT];
}

/** Undefined if the layout is unknown. */
export function readAppBlock(block: Buffer): AppSettings | undefined {
  const layout = layoutOf(block);
  if (!layout) return undefined;
  const { at, secondSetAt, apps } = layout;
  const statusSet = (set: Record<'messages' | 'rate', number>): StatusSet => {
    const value = block.readUInt8(set.messages);
    const isOn = (number: number): boolean => (secondSetAt ? (value & bitOf(number)) !== 0 : number <= value);
    return { messages: MESSAGES.filter(isOn), rateHz: block.readUInt16BE(set.rate) };
  };
  return {
    id: block.readUInt8(ID_AT),
    timeoutMs: block.readUInt32BE(TIMEOUT_AT),
    timeoutBrakeAmps: block.readFloatBE(BRAKE_AT),
    status: statusSet(at),
    secondStatus: secondSetAt && statusSet(secondSetAt),
    bitrate: BITRATES[block.readUInt8(at.bitrate)],
    app: apps[block.readUInt8(at.app)] ?? `number ${block.readUInt8(at.app)}`,
  };
}

/** A copy in which only the bytes of these settings differ. It never switches a status message off. */
export function changeAppBlock(
  block: Buffer,
  { timeoutMs, timeoutBrakeAmps, status, app }: AppChanges,
): Buffer {
  const { at, secondSetAt, apps } = knownLayoutOf(block);
  const changed = Buffer.from(block);
  if (timeoutMs !== undefined) changed.writeUInt32BE(timeoutMs, TIMEOUT_AT);
  if (timeoutBrakeAmps !== undefined) changed.writeFloatBE(timeoutBrakeAmps, BRAKE_AT);
  if (app !== undefined) changed.writeUInt8(apps.indexOf(app), at.app);
  if (status) {
    const before = block.readUInt8(at.messages);
    const after = secondSetAt
      ? status.messages.reduce((mask, number) => mask | bitOf(number), before)
      : Math.max(before, ...status.messages);
    changed.writeUInt8(after, at.messages);
    changed.writeUInt16BE(status.rateHz, at.rate);
  }
  return changed;
}

/** A copy of `saved` with the id and bit rate of `present`, so that storing it leaves the VESC on the bus. */
export function withAddressOf(present: Buffer, saved: Buffer): Buffer {
  const layout = knownLayoutOf(present);
  if (layoutOf(saved) !== layout) throw new Error('the two app blocks differ in layout');
  const block = Buffer.from(saved);
  for (const at of [ID_AT, layout.at.bitrate]) block.writeUInt8(present.readUInt8(at), at);
  return block;
}

const bitOf = (message: number): number => 1 << (message - 1);

function layoutOf(block: Buffer): Layout | undefined {
  const layout = LAYOUTS[signatureOf(block)];
  return layout?.length === block.length ? layout : undefined;
}

function knownLayoutOf(block: Buffer): Layout {
  const layout = layoutOf(block);
  if (!layout) throw new Error(`the app block's layout is unknown (signature ${signatureOf(block)})`);
  return layout;
}
