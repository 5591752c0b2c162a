import fc from 'fast-check';
import { generate } from 'mqtt-packet';
import { expect, test } from 'vitest';
import { Framer, readPlainPublish, writePlainPublish } from './packets.ts';

test('messages come out as they went in, however the stream is cut', () => {
  const message = fc.record({
    topic: fc.string({ unit: 'grapheme', minLength: 1 }),
    payload: fc
      .oneof(fc.nat(300), fc.integer({ min: 16_300, max: 16_400 }))
      .map((size) => Buffer.alloc(size, 'xyz').toString()),
    retain: fc.boolean(),
  });
  const cuts = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });
  const property = fc.property(fc.array(message, { maxLength: 5 }), cuts, (messages, sizes) => {
    const stream = Buffer.concat(
      messages.map((each) => generate({ cmd: 'publish', qos: 0, dup: false, ...each })),
    );
    const framer = new Framer(() => 20_000);
    const read = [];
    for (let at = 0, cut = 0; at < stream.length; cut++) {
      framer.push(stream.subarray(at, (at += sizes[cut % sizes.length]!)));
      for (let packet = framer.next(); packet; packet = framer.next()) {
        const { topic, payload, retain } = readPlainPublish(packet)!;
        read.push({ topic, payload: payload.toString(), retain });
      }
    }
    expect(read).toEqual(messages);
  });
  fc.assert(property, { seed: 1 });
});

test('a message is written as mqtt-packet writes it, at each size where the length takes another byte', () => {
  const size = fc
    .tuple(fc.constantFrom(0, 100, 16_350, 2_097_120), fc.nat(40))
    .map(([edge, more]) => edge + more);
  const text = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 3 });
  const property = fc.property(text, text, size, fc.boolean(), (topic, start, padding, asText) => {
    const payload = start + 'x'.repeat(padding);
    const expected = generate({ cmd: 'publish', qos: 0, dup: false, retain: false, topic, payload });
    expect(writePlainPublish(topic, asText ? payload : Buffer.from(payload)).equals(expected)).toBe(true);
  });
  fc.assert(property, { seed: 1 });
});

test('the limit counts the whole packet', () => {
  const next = (limit: number) => {
    const framer = new Framer(() => limit);
    // 321 is the example of MQTT 3.1.1, section 2.2.3.
    framer.push(Buffer.from([0x30, 193, 2]));
    return framer.next();
  };
  expect(next(324)).toBeUndefined();
  expect(() => next(323)).toThrow('324 bytes');
});

test('a long packet comes out whole, between its neighbours', () => {
  const packets = ['before', 'x'.repeat(3_000_000), 'after'].map((payload) =>
    writePlainPublish('a', payload),
  );
  const [stream, framer, read] = [Buffer.concat(packets), new Framer(() => Infinity), [] as Buffer[]];
  for (let at = 0; at < stream.length; at += 65_536) {
    framer.push(stream.subarray(at, at + 65_536));
    for (let packet; (packet = framer.next());) read.push(packet);
  }
  expect(read.map((packet, index) => packet.equals(packets[index]!))).toEqual([true, true, true]);
});
