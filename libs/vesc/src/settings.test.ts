import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  changeAppBlock,
  encodeMessage,
  formatFrame,
  getIdentity,
  getMotion,
  MessageReader,
  readAppBlock,
  readMotorBlock,
  type Frame,
} from './index.ts';

const HOST = 0xfd;
const SEEDED = { seed: 14, numRuns: 100 };
const messages = (minLength: number) => fc.uint8Array({ minLength, maxLength: 512, size: 'max' });

/** As VESC 70 would send it: the same frames, but for the mode. */
function asAnswer(message: Uint8Array): Frame[] {
  const frames = encodeMessage(HOST, 70, message);
  frames.at(-1)!.data[1] = 1;
  return frames;
}

const readAll = (frames: readonly Frame[], reader = new MessageReader(HOST)) =>
  frames.flatMap((frame) => reader.read(frame) ?? []);

function block(signature: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUInt32BE(signature);
  return bytes;
}

describe('long messages', () => {
  test('up to six bytes are one frame; more end with their length and CRC-16/XMODEM', () => {
    const frames = (text: string) => encodeMessage(70, HOST, Buffer.from(text)).map(formatFrame);
    expect(frames('123456')).toEqual(['00000846#FD00313233343536']);
    // 31C3 is this CRC's published check value.
    expect(frames('123456789')).toEqual([
      '00000546#0031323334353637',
      '00000546#073839',
      '00000746#FD00000931C3',
    ]);
  });

  test('the offset takes two bytes after the piece that starts at 252, and 512 bytes are the limit', () => {
    expect(encodeMessage(70, HOST, new Uint8Array(267)).slice(36, -1).map(formatFrame)).toEqual([
      '00000546#FC00000000000000',
      '00000646#0103000000000000',
      '00000646#01090000',
    ]);
    expect(() => encodeMessage(70, HOST, new Uint8Array(513))).toThrow(/512/);
  });

  test('any message comes through, whatever is left of an earlier one', () => {
    const holds = fc.property(messages(1), messages(7), fc.nat(80), (message, earlier, cut) => {
      const frames = [...asAnswer(earlier).slice(0, -1).slice(0, cut), ...asAnswer(message)];
      expect(readAll(frames)).toEqual([{ kind: 'message', sender: 70, bytes: Buffer.from(message) }]);
    });
    fc.assert(holds, SEEDED);
  });

  test('a lost piece or a flipped bit is always noticed, even right after the same message', () => {
    const holds = fc.property(messages(8), fc.nat(), fc.nat(7), (message, nth, bit) => {
      const frames = asAnswer(message);
      const at = nth % (frames.length - 1);
      expect(readAll([...frames, ...frames.toSpliced(at, 1)])[1]).toMatchObject({ by: 'lost-piece' });
      const { data } = frames[at]!;
      data[data.length - 1]! ^= 1 << bit;
      expect(readAll(frames)).toMatchObject([{ by: 'wrong-crc' }]);
    });
    fc.assert(holds, SEEDED);
  });

  test("another host's answers and questions are passed over, and noise spoils no later answer", () => {
    const message = new Uint8Array(20);
    expect(readAll(asAnswer(message), new MessageReader(254))).toEqual([]);
    expect(readAll(encodeMessage(HOST, 70, message))).toEqual([]);
    const noise = fc.record({
      id: fc.integer({ min: 5, max: 8 }).map((packet) => packet * 256 + HOST),
      data: fc.uint8Array({ maxLength: 8, max: 2 }),
    });
    const holds = fc.property(fc.array(noise), (frames) => {
      expect(readAll([...frames, ...asAnswer(message)]).at(-1)).toMatchObject({
        bytes: Buffer.from(message),
      });
    });
    fc.assert(holds, SEEDED);
  });
});

describe('answers', () => {
  test('the version has the name, and then the chip id', () => {
    const answer = Buffer.from('000605' + '36305f4d4b3600' + '3a0029000d51353138373531' + '00000000', 'hex');
    expect(getIdentity.decode(answer)).toEqual({
      hardware: '60_MK6',
      firmware: '6.05',
      chipId: '3a0029000d51353138373531',
    });
    expect(getIdentity.decode(answer.subarray(0, 20))).toBeUndefined();
  });

  test('values come in the order of their bits, and a fault code is not mistaken for them', () => {
    const answer = Buffer.from('3200002084' + 'fffffe5c' + '00000bb8' + 'ffffffff', 'hex');
    expect(getMotion.decode(answer)).toEqual({ meanAmps: -4.2, erpm: 3000, tachometer: -1 });
    expect(getMotion.decode(Buffer.from('320000800004', 'hex'))).toBeUndefined();
  });
});

describe('blocks', () => {
  test('app 9 is the balance app until 6.02, and PAS after', () => {
    const apps = [block(486554156, 493), block(2099347128, 278)].map(
      (bytes) => readAppBlock(bytes.fill(9, 33, 34))?.app,
    );
    expect(apps).toEqual(['balance', 'PAS']);
  });

  test('sensor mode 9 of 7.00 is an encoder, not HFI', () => {
    expect(readMotorBlock(block(1470992211, 488).fill(9, 149, 150))?.sensorMode).toBe('encoder');
  });

  test.each([
    ['an unknown signature', block(1, 278)],
    ['a known signature at another length', block(2099347128, 280)],
    ['a motor block', block(1065524471, 477)],
    ['a stump', Buffer.of(1)],
  ])('%s is neither read nor changed as an app block', (_, bytes) => {
    expect(readAppBlock(bytes)).toBeUndefined();
    expect(() => changeAppBlock(bytes, { timeoutMs: 250 })).toThrow(/unknown/);
  });
});
