import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HID_MODELS, xboxRumbleReport } from './hid-reports.ts';

function report(hex, length = 0) {
  const bytes = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  return Buffer.concat([bytes], Math.max(length, bytes.length));
}
function signed(bytes) {
  bytes.writeUInt32LE(crc32(Buffer.concat([Buffer.of(0xa1), bytes.subarray(0, -4)])), bytes.length - 4);
  return bytes;
}

// Each report has the left stick up and right, the right stick down and left, RT pulled, the d-pad left,
// and B, X, View and Menu held.
const XBOX = '01 ffff 0000 0000 ffff 0000 ff03 07';
const STICKS = 'ff 00 00 ff';
const SONY_BUTTONS = '56 38 00';
const SAMPLES = [
  ['an early One S', '045e:02fd', report(`${XBOX} c6 00`)],
  ['a One S with firmware 4', '045e:02fd', report(`${XBOX} 0a 08 01`)],
  ['a Series pad', '045e:0b13', report(`${XBOX} 0a 0c 00`)],
  ['an Elite 2 with firmware 4', '045e:0b05', report(`${XBOX} 0a 08 01`, 55)],
  ['an Elite 2 with firmware 5', '045e:0b22', report(`${XBOX} 0a 0c 00`, 20)],
  ['a DualShock 4 on USB', '054c:09cc', report(`01 ${STICKS} ${SONY_BUTTONS} 00 ff`, 64)],
  ['a DualShock 4 on its dongle', '054c:0ba0', report(`01 ${STICKS} ${SONY_BUTTONS} 00 ff`, 64)],
  ['a DualShock 4 on Bluetooth', '054c:05c4', signed(report(`11 c0 00 ${STICKS} ${SONY_BUTTONS} 00 ff`, 78))],
  ['a DualSense in basic mode', '054c:0ce6', report(`01 ${STICKS} ${SONY_BUTTONS} 00 ff`, 78)],
  ['a DualSense on USB', '054c:0ce6', report(`01 ${STICKS} 00 ff 2a ${SONY_BUTTONS}`, 64)],
  ['a DualSense on Bluetooth', '054c:0df2', signed(report(`31 10 ${STICKS} 00 ff 2a ${SONY_BUTTONS}`, 78))],
  ['an F310', '046d:c216', report(`${STICKS} 56 38 04 ff`)],
  ['an F710', '046d:c219', report(`01 ${STICKS} 56 38 04`)],
];

test.each(SAMPLES)('reads %s', (_, id, bytes) => {
  expect(HID_MODELS[id].decode(bytes)).toEqual({
    axes: { LX: 1, LY: -1, RX: -1, RY: 1, LT: 0, RT: 1, DX: -1, DY: 0 },
    held: ['B', 'X', 'View', 'Menu'],
  });
});

test('the hat is centred at 0 on an Xbox pad, and at 8 on the others, whose 0 is up', () => {
  expect(HID_MODELS['045e:0b13'].decode(report('01', 17)).axes).toMatchObject({ DX: 0, DY: 0 });
  expect(HID_MODELS['054c:09cc'].decode(report('01 80808080 08', 64)).axes).toMatchObject({ DX: 0, DY: 0 });
  expect(HID_MODELS['054c:09cc'].decode(report('01 80808080 00', 64)).axes).toMatchObject({ DX: 0, DY: -1 });
});

test("Share is not View, and Guide's own report leaves the sticks alone", () => {
  expect(HID_MODELS['045e:0b13'].decode(report(`${XBOX} 00 00 01`)).held).toEqual([]);
  const { decode } = HID_MODELS['045e:02e0'];
  const before = decode(report(`${XBOX} 01 00`));
  expect(decode(report('02 01'), before)).toEqual({ axes: before.axes, held: ['A', 'Guide'] });
});

test.each([
  ['a battery report', '045e:02fd', report('04 87')],
  ['a report cut short', '045e:0b13', report('01', 15)],
  ['a wrong checksum', '054c:0ce6', report('31', 78)],
  ['a Bluetooth report with only sound', '054c:09cc', signed(report('11 40', 78))],
  ['a dongle with no pad linked', '054c:0ba0', report(`01 ${'00'.repeat(30)} 04`, 64)],
])('takes no controls from %s', (_, id, bytes) => {
  expect(HID_MODELS[id].decode(bytes)).toBeUndefined();
});

test('fuzz: any bytes give nothing, or controls within range', () => {
  const reports = fc
    .tuple(
      fc.constantFrom(0, 1, 2, 4, 0x11, 0x19, 0x31),
      fc.oneof(fc.constantFrom(0, 2, 8, 10, 16, 17, 20, 39, 55, 64, 78, 547), fc.nat(90)),
      fc.uint8Array({ maxLength: 80, size: 'max' }),
      fc.boolean(),
    )
    .map(([id, length, rest, sign]) => {
      const bytes = Buffer.concat([Buffer.of(id), rest], length);
      return sign && length >= 78 ? signed(bytes) : bytes;
    });
  const decoded = new Set();
  fc.assert(
    fc.property(reports, (bytes) =>
      Object.entries(HID_MODELS).every(([id, { decode }]) => {
        const axes = decode(bytes)?.axes;
        if (axes) decoded.add(id);
        return (
          !axes ||
          (Object.values(axes).every((value) => Math.abs(value) <= 1) && axes.LT >= 0 && axes.RT >= 0)
        );
      }),
    ),
    { seed: Number(process.env.FUZZ_SEED ?? 8), numRuns: 5000 },
  );
  expect(decoded.size).toBe(Object.keys(HID_MODELS).length);
});

test('rumble is in percent and in steps of 10 ms', () => {
  expect([...xboxRumbleReport(0.37, 1000)]).toEqual([3, 3, 0, 0, 37, 37, 100, 0, 0]);
});
