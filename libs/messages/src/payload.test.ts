import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  allTopics,
  compiled,
  at,
  decode,
  encode,
  findTopic,
  Refusal,
  renamed,
  ros,
  topics,
} from './index.ts';

function refusalOf(topic, payload) {
  try {
    return decode(topic, payload);
  } catch (error) {
    return error instanceof Refusal ? `${error.field}: ${error.message}` : error;
  }
}

test('fields left out take the defaults of ROS, in either shape of cmd_vel', () => {
  const twist = { linear: { x: 0.5, y: 0, z: 0 }, angular: { x: 0, y: 0, z: 0 } };
  expect(ros.twistOf(decode(topics.cmdVel, '{"linear":{"x":0.5}}').message)).toEqual(twist);
  expect(ros.twistOf(decode(topics.cmdVel, '{"twist":{"linear":{"x":0.5}}}').message)).toEqual(twist);
  expect(decode(topics.imu, '{}').message.orientation).toEqual({ x: 0, y: 0, z: 0, w: 1 });
});

test('meta travels beside the message', () => {
  const meta = { source: 'pad', seq: 1, t: 2.5 };
  expect(decode(topics.estop, encode({ data: true }, meta))).toEqual({ message: { data: true }, meta });
});

test('can_msg takes bare text, and any payload a byte-order mark', () => {
  expect(decode(topics.canMsg, '70 CAN_PACKET_SET_RPM 1.0 float').message.data).toBe(
    '70 CAN_PACKET_SET_RPM 1.0 float',
  );
  expect(decode(topics.estop, Buffer.from('\uFEFF{"data":true}')).message).toEqual({ data: true });
});

test.each([
  [topics.swerve, 'forward', /^: not JSON/],
  [topics.swerve, 'null', /expected object, received null/],
  [topics.swerve, '{"data":[0,0,-1]}', /^data: .*4 items/],
  [topics.swerve, '{"data":[0,null,-1,-1]}', /^data\[1\]: .*received null/],
  [topics.swerve, '{"data":[1.5,0,-1,-1]}', /^data\[0\]: .*<=1/],
  [topics.swerve, '{"date":[0,0,-1,-1]}', /^date: unknown field "date"/],
  [topics.swerve, '{"data":[0,0,-1,-1],"meta":{"t":"now"}}', /^meta\.t: /],
  [topics.swerve, `{"data":${'['.repeat(5000)}${']'.repeat(5000)}}`, /limit of 8192/],
  [topics.cmdVel, '{"linaer":{"x":1}}', /^linaer: unknown field/],
  [topics.cmdVel, '{"twist":{"linear":{"X":1}}}', /^twist\.linear\.X: unknown field/],
  [topics.cmdVel, '{"linear":{"x":1e999}}', /^linear\.x: /],
  [topics.jointStates, '{"name":["a","b"],"position":[1]}', /^position: has 1 values for 2 names/],
])('refusal %#: names the field and the cause', (topic, payload, expected) => {
  expect(refusalOf(topic, payload)).toMatch(expected);
});

test.each([
  ['{}', /^data: .*expected boolean/],
  ['{"data":true,"reason":"person in the way"}', /^reason: unknown field/],
  ['{"data":false,"reason":"all clear"}', /^reason: unknown field/],
  ['{"data":false,"meta":{"t":"now"}}', /^meta\.t: /],
  ['{"data":0}', /^data: /],
  ['{"data":"false"}', /^data: /],
  ['{data: true}', /not JSON/],
  ['false', /expected object/],
  [' ', /not JSON/],
])('%s on the e-stop topic is a stop, and what is wrong with it is named', (payload, expected) => {
  const { message, refusal } = decode(topics.estop, Buffer.from(payload));
  expect(message).toEqual({ data: true });
  expect(`${refusal?.field}: ${refusal?.message}`).toMatch(expected);
});

test('no bytes but a well-formed release are a release', () => {
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ minLength: 1 }), fc.json()), (payload) => {
      expect(decode(topics.estop, payload).message.data).toBe(true);
    }),
    { seed: 6 },
  );
});

test('no payload on any topic gives anything but a message or a refusal', () => {
  const payloads = fc.oneof(fc.uint8Array(), fc.json({ maxDepth: 3 }));
  fc.assert(
    fc.property(
      fc.constantFrom(...allTopics),
      payloads,
      (topic, payload) => !(refusalOf(topic, payload) instanceof Error),
    ),
    { seed: 7, numRuns: 2000 },
  );
});

test('a compiled schema takes, refuses and fills in exactly what the plain one does', () => {
  const leaf = fc.constantFrom(0, -1, 0.5, 2, 1e300, NaN, Infinity, '', 'x', true, null, undefined, [], {});
  // Values in the schema's own shape, with a wrong one here and there.
  const like = (schema): fc.Arbitrary<unknown> => {
    const { type, shape, element, items, innerType, options, in: input } = schema.def;
    const fields = Object.entries(shape ?? {}).map(([key, field]) => [key, like(field)]);
    const right = {
      object: () => fc.record(Object.fromEntries(fields), { requiredKeys: [], noNullPrototype: true }),
      array: () => fc.array(like(element), { maxLength: 2 }),
      tuple: () => fc.tuple(...items.map(like)),
      union: () => fc.oneof(...options.map(like)),
      number: () => fc.constantFrom(0, 1),
      string: () => fc.constant('x'),
      boolean: () => fc.boolean(),
    }[type]?.();
    const arbitrary = right ?? ((innerType ?? input) ? like(innerType ?? input) : leaf);
    return fc.oneof(
      { arbitrary, weight: 12 },
      { arbitrary: leaf, weight: 1 },
      { arbitrary: fc.constant({ typo: 1 }), weight: 1 },
    );
  };
  const outcomes = new Set<boolean>();
  for (const { schema } of allTopics) {
    const property = fc.property(like(schema), (value) => {
      const [fast, plain] = [compiled(schema).safeParse(value), schema.safeParse(value)];
      outcomes.add(plain.success);
      expect([fast.success, fast.data]).toEqual([plain.success, plain.data]);
    });
    fc.assert(property, { seed: 7, numRuns: 50 });
  }
  expect(outcomes.size).toBe(2);
});

test("a user's text cannot add a level or a wildcard to a topic", () => {
  expect(at(topics.vescStatus, 70).name).toBe('vesc/70/status');
  for (const text of ['#', '+', 'a/b', '', 'a b', '{id}', '$&'])
    expect(() => at(topics.vescStatus, text)).toThrow(/cannot be part/);
  expect(renamed(topics.cmdVel, '/nav/cmd_vel').name).toBe('nav/cmd_vel');
  expect(() => renamed(topics.cmdVel, 'nav/#')).toThrow(/cannot be part/);
});

test('a name finds its entry in the table', () => {
  expect(findTopic('vesc/70/status')).toMatchObject({ name: 'vesc/70/status', pattern: 'vesc/{id}/status' });
  expect(findTopic('odometry/reset/request')?.kind).toBe('request');
  expect(findTopic('swerve_XX')).toBeUndefined();
});
