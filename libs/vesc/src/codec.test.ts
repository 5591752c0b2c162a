import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Refusal } from '@swervebus/messages';
import {
  COMMANDS,
  decodeReport,
  encodeCommand,
  encodeSlcan,
  faultName,
  faultRequest,
  formatCanMsg,
  formatFrame,
  parseCanMsg,
  parseFrame,
  ping,
  SlcanReader,
  slcanSetUp,
} from './index.ts';

const seeded = { seed: Number(process.env.FUZZ_SEED ?? 20261221), numRuns: 500 };
const frames = fc.record({ id: fc.nat(2 ** 29 - 1), data: fc.uint8Array({ maxLength: 8 }) });

describe('commands', () => {
  // Worked out from the firmware's packet numbers and scales.
  test.each([
    ['70 CAN_PACKET_SET_DUTY 0.25 float', '00000046#000061A8'],
    ['70 CAN_PACKET_SET_DUTY -0.25 float', '00000046#FFFF9E58'],
    ['70 CAN_PACKET_SET_DUTY 0.29 float', '00000046#00007148'],
    ['72 CAN_PACKET_SET_CURRENT -5.5 float', '00000148#FFFFEA84'],
    ['74 CAN_PACKET_SET_CURRENT_BRAKE 10 int', '0000024A#00002710'],
    ['70 CAN_PACKET_SET_RPM 3000.0 float', '00000346#00000BB8'],
    ['76 CAN_PACKET_SET_RPM -3000.9 float', '0000034C#FFFFF448'],
    ['71 CAN_PACKET_SET_POS 180.0 float', '00000447#0ABA9500'],
    ['73 CAN_PACKET_SET_POS 157.5 float', '00000449#09634260'],
    ['70 CAN_PACKET_SET_CURRENT_REL -0.5 float', '00000A46#FFFF3CB0'],
    ['70 CAN_PACKET_SET_CURRENT_BRAKE_REL 0.2 float', '00000B46#00004E20'],
    ['70 CAN_PACKET_SET_CURRENT_HANDBRAKE 3.0 float', '00000C46#00000BB8'],
    ['70 CAN_PACKET_SET_CURRENT_HANDBRAKE_REL 1e-1 float', '00000D46#00002710'],
  ])('%s is %s', (text, frame) => {
    expect(parseCanMsg(text).map((command) => formatFrame(encodeCommand(command)))).toEqual([frame]);
  });

  test('requests', () => {
    expect(formatFrame(ping(70, 0xfe))).toBe('00001146#FE');
    expect(formatFrame(faultRequest(70, 0xfe))).toBe('00000846#FE003200008000');
  });
});

describe('can_msg', () => {
  test.each([
    [3000, '3000.0'],
    [-0, '0.0'],
    [1e-9, '0.0'],
    [-157.25, '-157.25'],
  ])('%d is written %s', (value, text) => {
    expect(formatCanMsg({ id: 70, name: 'SET_RPM', value })).toBe(`70 CAN_PACKET_SET_RPM ${text} float`);
  });

  test('takes several lines, any line end and any spacing', () => {
    expect(parseCanMsg(' 70\tCAN_PACKET_SET_RPM  5 int\r\n\n71 CAN_PACKET_SET_POS 180. float\n')).toEqual([
      { id: 70, name: 'SET_RPM', value: 5 },
      { id: 71, name: 'SET_POS', value: 180 },
    ]);
  });

  test.each([
    ['', /no command/],
    ['70 CAN_PACKET_SET_RPM 3000.0', /4 words/],
    ['0x46 CAN_PACKET_SET_RPM 1.0 float', /not a VESC id/],
    ['256 CAN_PACKET_SET_RPM 1.0 float', /not a VESC id/],
    ['70 CAN_PACKET_SET_RMP 1.0 float', /did you mean "CAN_PACKET_SET_RPM"/],
    ['70 CAN_PACKET_constructor 1.0 float', /unknown command/],
    ['70 CAN_PACKET_SET_RPM nan float', /not a finite number/],
    ['70 CAN_PACKET_SET_RPM 1e999 float', /not a finite number/],
    ['70 CAN_PACKET_SET_RPM 0x10 float', /not a finite number/],
    ['70 CAN_PACKET_SET_RPM 3000.0 int', /not an integer/],
    ['70 CAN_PACKET_SET_RPM 1.0 double', /float or int/],
    ['70 CAN_PACKET_SET_POS 2148.0 float', /range that a frame can carry/],
    ['70 CAN_PACKET_SET_RPM 1 int\n'.repeat(65), /limit of 64/],
  ])('refuses %j', (text, cause) => {
    expect(() => parseCanMsg(text)).toThrow(cause);
  });

  test('reads back what it wrote', () => {
    const values = fc
      .double({ min: -2000, max: 2000, noNaN: true })
      .filter((value) => Math.abs(value) >= 1e-6);
    const commands = fc.record({
      id: fc.nat(254),
      name: fc.constantFrom(...Object.keys(COMMANDS)),
      value: values,
    });
    fc.assert(
      fc.property(commands, (command) => {
        expect(parseCanMsg(formatCanMsg(command))).toEqual([command]);
      }),
      seeded,
    );
  });

  test('any text is either refused or fits a frame', () => {
    const word = fc.oneof(fc.string(), fc.double().map(String));
    const names = fc.constantFrom(...Object.keys(COMMANDS).map((name) => `CAN_PACKET_${name}`));
    const line = fc.tuple(
      fc.oneof(fc.nat(300).map(String), word),
      names,
      word,
      fc.constantFrom('float', 'int'),
    );
    fc.assert(
      fc.property(
        fc.oneof(
          fc.string({ unit: 'binary' }),
          line.map((words) => words.join(' ')),
        ),
        (text) => {
          let commands;
          try {
            commands = parseCanMsg(text);
          } catch (error) {
            expect(error).toBeInstanceOf(Refusal);
            return;
          }
          for (const command of commands) expect(encodeCommand(command).data).toHaveLength(4);
        },
      ),
      { ...seeded, numRuns: 3000 },
    );
  });
});

describe('reports', () => {
  test.each([
    ['00000946#FFFFF448FFD6FF83', 1, { erpm: -3000, motor_current: -4.2, duty: -0.125 }],
    ['00000E46#00003039000001F4', 2, { amp_hours: 1.2345, amp_hours_charged: 0.05 }],
    ['00000F46#0004855800002EE0', 3, { watt_hours: 29.628, watt_hours_charged: 1.2 }],
    [
      '00001046#016DFFCE000C2328',
      4,
      { fet_temp_c: 36.5, motor_temp_c: -5, input_current: 1.2, position_deg: 180 },
    ],
    ['00001B46#FFFFEF9800F00000', 5, { tachometer: -4200, voltage: 24 }],
    ['00003A46#067200000CE4FE0C', 6, { adc: [1.65, 0, 3.3], ppm: -0.5 }],
  ])('%s is status %d', (text, frame, readings) => {
    expect(decodeReport(parseFrame(text), 0xfe)).toEqual({ kind: 'status', id: 70, frame, readings });
  });

  test.each([
    ['000008FE#4601320000800004', { kind: 'fault', id: 70, code: 4 }],
    ['000012FE#4600', { kind: 'pong', id: 70 }],
    ['00003946#3630', { kind: 'boot', id: 70 }],
    ['000008FD#4601320000800004', undefined],
    ['000008FE#4601320020000001', { kind: 'kill-switch', id: 70, active: false }],
    ['000008FE#4601320020000002', { kind: 'kill-switch', id: 70, active: true }],
    ['000008FE#46013200200000', undefined],
    ['00000946#FFFFF448', undefined],
    ['00010946#FFFFF448FFD6FF83', undefined],
  ])('%s', (text, report) => {
    expect(decodeReport(parseFrame(text), 0xfe)).toEqual(report);
  });

  test('fault names', () => {
    expect([0, 4, 19, 29, 33, 34].map(faultName)).toEqual([
      'NONE',
      'ABS_OVER_CURRENT',
      'BRK',
      'LV_OUTPUT_FAULT',
      'ABS_OVERSPEED',
      'FAULT_34',
    ]);
  });

  test('any frame gives nothing, or a report from an id that exists', () => {
    const nearby = fc.record({ id: fc.nat(60 * 256), data: fc.uint8Array({ maxLength: 8 }) });
    fc.assert(
      fc.property(
        fc.oneof(frames, nearby),
        (frame) => (decodeReport(frame, frame.id & 0xff)?.id ?? 0) <= 255,
      ),
      { ...seeded, numRuns: 5000 },
    );
  });
});

describe('slcan', () => {
  test('text', () => {
    expect(encodeSlcan(parseFrame('00000346#00000BB8'))).toBe('T00000346400000BB8\r');
    expect([slcanSetUp(1_000_000), slcanSetUp(500_000)]).toEqual(['C\rS8\rO\r', 'C\rS6\rO\r']);
  });

  test('passes over replies, standard frames and broken lines, and takes time stamps', () => {
    const text = '\rz\r\u0007T000009461AA\rt1231AA\rT000009462AA\rZ\rT000009461BB12EF\r\n';
    expect(new SlcanReader().read(text).map(formatFrame)).toEqual(['00000946#AA', '00000946#BB']);
  });

  test('finds every frame among noise, however the stream is cut', () => {
    const noise = fc
      .string({ unit: 'binary-ascii', maxLength: 100 })
      .map((text) => `${text.replaceAll('T', '')}\r`);
    fc.assert(
      fc.property(fc.array(fc.tuple(noise, frames)), fc.integer({ min: 1, max: 40 }), (parts, size) => {
        const stream = parts.map(([before, frame]) => before + encodeSlcan(frame)).join('');
        const reader = new SlcanReader();
        const found = [];
        for (let at = 0; at < stream.length; at += size)
          found.push(...reader.read(stream.slice(at, at + size)));
        expect(found.map(formatFrame)).toEqual(parts.map(([, frame]) => formatFrame(frame)));
      }),
      seeded,
    );
  });
});
