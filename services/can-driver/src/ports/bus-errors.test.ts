import { expect, test } from 'vitest';
import { BusErrors, causesOf } from './bus-errors.ts';

// Ids and bytes as include/uapi/linux/can/error.h defines them.
test.each([
  [0x020, '0000000000000000', ['no_ack']],
  [0x088, '0000801900000000', ['no_ack']],
  [0x088, '0000040000000000', ['protocol']],
  [0x204, '0008000000006000', ['error_warning']],
  [0x224, '0020000000008000', ['no_ack', 'error_passive']],
  [0x004, '0001000000000000', ['overflow']],
  [0x040, '0000000000000000', ['bus_off']],
  [0x010, '0000000004000000', ['transceiver']],
  [0x001, '0000000000000000', ['tx_timeout']],
  [0x002, '0520000000000000', []],
  [0x100, '0000000000000000', []],
  [0x004, '0040000000000000', []],
])('error frame %i with %s means %j', (id, data, causes) => {
  expect(causesOf(id, Buffer.from(data, 'hex'))).toEqual(causes);
});

test('a cause is a warning for ten seconds, in the same words, and stays counted', () => {
  const errors = new BusErrors('can0');
  errors.count(['protocol'], 0);
  const { warnings } = errors.health(0);
  expect(warnings).toEqual([expect.stringMatching(/can0.*120 Ω/)]);
  errors.count(['protocol'], 5000);
  errors.count([], 5000);
  expect(errors.health(14_000).warnings).toEqual(warnings);
  expect(errors.health(15_000)).toEqual({ warnings: [], values: { error_frames: 2, errors_protocol: 2 } });
});
