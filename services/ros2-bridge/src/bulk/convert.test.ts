import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { expect, it } from 'vitest';
import { catalogOf } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { publishedTopicOf } from '../rosbridge/protocol.ts';
import { convert } from './convert.ts';

const stamp = { sec: 0, nanosec: 0 };

/** Takes a message from ROS to the bus, and back. */
function across(type: string, message: object, settings = {}, broker: ConfigDraft['broker'] = {}) {
  const config = makeConfig({ broker, ros: { topics: { data: { type, ...settings } } } });
  const catalog = catalogOf({ config, layout: 'jazzy', msgPaths: [], namespace: '/' });
  const job = { topic: 'data', type: catalog.registry.get(type), stamp };
  const cdr = writeCdr(job.type, message);
  const payload = convert(catalog, { ...job, op: 'cdr-to-payload', bytes: cdr });
  const back = convert(catalog, { ...job, op: 'payload-to-cdr', bytes: payload });
  return { data: JSON.parse(payload.toString()).data, isWhole: back.equals(cdr) };
}

it('carries bytes as an array, or as base64 where that is asked for', () => {
  const message = { data: [0, 1, 255] };
  expect(across('std_msgs/UInt8MultiArray', message)).toEqual({ data: [0, 1, 255], isWhole: true });
  expect(across('std_msgs/UInt8MultiArray', message, { bytes: 'base64' })).toEqual({
    data: 'AAH/',
    isWhole: true,
  });
});

it.each([
  ['Int64', 2 ** 53 - 1],
  ['Int64', '1767225600123456789'],
  ['Int64', '-9223372036854775808'],
  ['UInt64', '18446744073709551615'],
])('carries a %s of %s exactly', (type, data) => {
  expect(across(`std_msgs/${type}`, { data })).toEqual({ data, isWhole: true });
});

it('refuses digits that do not fit', () => {
  expect(() => across('std_msgs/Int64', { data: '9223372036854775808' })).toThrow(/needs a number/);
});

it('keeps the infinities apart from NaN where that is asked for', () => {
  const message = { data: [Infinity, -Infinity, NaN] };
  expect(across('std_msgs/Float32MultiArray', message).data).toEqual([null, null, null]);
  expect(across('std_msgs/Float32MultiArray', message, { keep_infinity: true })).toEqual({
    data: ['Infinity', '-Infinity', null],
    isWhole: true,
  });
});

it('refuses by name what fits in CDR and not on the bus', () => {
  const image = { data: Buffer.alloc(3000, 200).toString('base64') };
  const broker = { limits: { packet_bytes: 8192 } };
  expect(() => across('sensor_msgs/Image', image, {}, broker)).toThrow(
    /Image of 12\d{3} bytes as JSON.*bytes: base64/,
  );
  expect(across('sensor_msgs/Image', image, { bytes: 'base64' }, broker).isWhole).toBe(true);
});

it("finds a frame's topic in whatever order its fields come, and never in its message", () => {
  const msg = { topic: '/inner', data: 'x'.repeat(5000), header: { topic: '/inner' } };
  const topicOf = (frame: object) => publishedTopicOf(Buffer.from(JSON.stringify(frame, null, 1)));
  expect(topicOf({ op: 'publish', topic: '/image', msg })).toBe('/image');
  expect(topicOf({ msg, op: 'publish', topic: '/image' })).toBe('/image');
  expect(topicOf({ op: 'publish', msg })).toBeUndefined();
  expect(topicOf({ op: 'call_service', topic: '/image', args: msg })).toBeUndefined();
});
