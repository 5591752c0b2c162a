import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { EV, inputEvent } from '../../../../test/rigs/virtual-pad-controls.ts';
import { layoutOf } from './evdev-layouts.ts';
import { EvdevReader } from './evdev-reader.ts';

const row = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const XPAD_KEYS = [304, 305, 307, 308, 310, 311, 314, 315, 316, 317, 318];
const layout = (id, bluetooth, keys, axes) =>
  layoutOf({ id, bluetooth, keys: new Set(keys), axes: new Set(axes) });
const XPAD = layout('045e:02ea', false, XPAD_KEYS, row(0, 5));
const STOCK_BLUETOOTH = layout('045e:0b13', true, row(304, 318), [0, 1, 2, 5, 9, 10]);

const abs = (code, value) => inputEvent(EV.ABS, code, value);
const key = (code, value = 1) => inputEvent(EV.KEY, code, value);
const SYN = inputEvent(EV.SYN, 0, 0);
const DROPPED = inputEvent(EV.SYN, 3, 0);

function open(of, ask = () => undefined) {
  const heard = [];
  const reader = new EvdevReader(of, ask, {
    onControls: (each) => heard.push(each),
    onGap: () => heard.push('gap'),
  });
  return { reader, heard, read: (...events) => (reader.read(Buffer.concat(events)), heard.at(-1)) };
}

function snapshot(min, max, values, keys = []) {
  return {
    keys,
    axes: new Map(Object.entries(values).map(([code, value]) => [Number(code), { min, max, value }])),
  };
}

test.each([
  ['xpad', XPAD, [abs(1, -32768), abs(3, 32767), abs(2, 1023), key(305), key(307), key(315)]],
  [
    'a 360 pad',
    layout('045e:028e', false, XPAD_KEYS, row(0, 5)),
    [abs(1, -32768), abs(3, 32767), abs(2, 255), key(305), key(307), key(315)],
  ],
  [
    'xpadneo',
    layout('045e:028e', true, XPAD_KEYS, row(0, 5)),
    [abs(1, -32768), abs(3, 32767), abs(2, 1023), key(305), key(307), key(315)],
  ],
  [
    'stock Bluetooth',
    STOCK_BLUETOOTH,
    [abs(1, 0), abs(2, 65535), abs(10, 1023), key(305), key(307), key(315)],
  ],
  [
    'an early One S',
    layout('045e:02e0', true, row(304, 313), row(0, 5)),
    [abs(1, 0), abs(3, 65535), abs(2, 1023), key(305), key(306), key(311)],
  ],
  [
    'hid-playstation',
    layout('054c:0ce6', true, XPAD_KEYS, row(0, 5)),
    [abs(1, 0), abs(3, 255), abs(2, 255), key(305), key(308), key(315)],
  ],
  [
    'Sony under generic HID',
    layout('054c:0ce6', false, row(304, 317), row(0, 5)),
    [abs(1, 0), abs(2, 255), abs(3, 255), key(306), key(304), key(313)],
  ],
  [
    'an F310 on D',
    layout('046d:c216', false, row(288, 299), [0, 1, 2, 5]),
    [abs(1, 0), abs(2, 255), key(294), key(290), key(288), key(297)],
  ],
])('reads ahead, right, LT, B, X and Menu from %s', (_, of, events) => {
  expect(open(of).read(...events, SYN)).toEqual({
    axes: { LX: 0, LY: -1, LT: 1, RX: 1, RY: 0, RT: 0, DX: 0, DY: 0 },
    held: ['B', 'X', 'Menu'],
  });
});

test('an unknown layout or range is not guessed', () => {
  expect(layout('0079:0006', false, row(288, 299), [0, 1, 2, 3, 5])).toBeUndefined();
  expect(layout('1234:0001', false, row(304, 318), row(0, 5))).toBeUndefined();
  expect(() => open(layout('1234:0001', false, XPAD_KEYS, row(0, 5)))).toThrow(/ranges are unknown/);
});

describe('before the first event', () => {
  test('an untouched trigger is released, not half pulled', () => {
    const { read } = open(XPAD, () => snapshot(-32768, 32767, { 1: 0, 2: 0, 5: 0 }));
    expect(read(key(304), SYN).axes).toMatchObject({ LT: 0, RT: 0 });
  });

  test("the kernel's zeros are known to be no report", () => {
    expect(open(STOCK_BLUETOOTH, () => snapshot(0, 65535, { 0: 0, 1: 0, 2: 0 })).reader.startsBlank).toBe(
      true,
    );
  });

  test('a stick and a button that are already held are seen', () => {
    const { reader } = open(XPAD, () => snapshot(-100, 100, { 1: -100 }, [305]));
    expect([reader.startsBlank, reader.controls()]).toMatchObject([false, { axes: { LY: -1 }, held: ['B'] }]);
  });

  test('with no ioctl, an axis that first shows far from rest counts as a gap', () => {
    const { read, heard } = open(XPAD);
    read(abs(3, 4000), SYN, abs(3, 32767), SYN);
    expect(heard).not.toContain('gap');
    read(abs(1, -32000), SYN);
    expect(heard.at(-2)).toBe('gap');
  });
});

test('after an overflow it skips the broken frame, and asks the kernel or else lets go of everything', () => {
  const events = [abs(1, 100), key(310), SYN, DROPPED, key(304), SYN];
  const answers = [snapshot(-100, 100, { 1: 0 }), snapshot(-100, 100, { 1: 50 }, [311])];
  const asking = open(XPAD, () => answers.shift());
  expect(asking.read(...events)).toMatchObject({ axes: { LY: 0.5 }, held: ['RB'] });
  expect(asking.heard).toContain('gap');
  expect(open(XPAD).read(...events)).toMatchObject({ axes: { LY: 0 }, held: [] });
});

test('of a backlog only the last position counts, but no press is lost', () => {
  const { read, heard } = open(XPAD);
  read(
    abs(1, 0),
    SYN,
    key(305),
    SYN,
    key(305, 0),
    SYN,
    abs(1, 9000),
    SYN,
    abs(1, 32767),
    SYN,
    abs(1, -32768),
  );
  expect(heard.map(({ axes, held }) => [Math.round(axes.LY), held])).toEqual([
    [0, ['B']],
    [0, []],
    [1, []],
  ]);
});

test('fuzz: any events, cut anywhere, give the same controls, within range', () => {
  const event = fc.oneof(
    fc.constantFrom(SYN, SYN, DROPPED),
    fc
      .tuple(fc.nat(4), fc.oneof(fc.nat(20), fc.integer({ min: 300, max: 320 })), fc.integer())
      .map((each) => inputEvent(...each)),
    fc.uint8Array({ minLength: 24, maxLength: 24 }),
  );
  fc.assert(
    fc.property(
      fc.constantFrom(XPAD, STOCK_BLUETOOTH),
      fc.array(event, { maxLength: 40, size: 'max' }),
      fc.integer({ min: 1, max: 100 }),
      (of, events, step) => {
        const bytes = Buffer.concat([...events, SYN]);
        const pieces = open(of);
        for (let at = 0; at < bytes.length; at += step) pieces.read(bytes.subarray(at, at + step));
        expect(pieces.heard.at(-1)).toEqual(open(of).read(bytes));
        return pieces.heard.every(({ axes = {} }) =>
          Object.values(axes).every((value) => Math.abs(value) <= 1),
        );
      },
    ),
    { seed: Number(process.env.FUZZ_SEED ?? 8), numRuns: 500 },
  );
});
