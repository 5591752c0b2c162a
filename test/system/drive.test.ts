import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { PACKET, PATIENT, sleep, Stack, STALE_MS, STEER_IDS, until } from '../harness/index.ts';

const FORWARD = { data: [0.5, 0, -1, -1] };
const RPM_3000 = '00000346#00000BB8';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({
    config: {
      // No VESC is ever heard here, and the warning about that comes after three of these time-outs.
      safety: { ...PATIENT.safety, vesc_timeout_ms: 500 },
      can: { motors: [{ id: 80, name: 'elbow', min_position: 90, max_position: 200 }] },
    },
  });
});
afterAll(() => stack.stop());
beforeEach(async () => {
  stack.probe.stopStreams();
  await stack.wire.braked();
});

const canMsgs = (since) => stack.probe.all('can_msg', since).map(({ json }) => json?.data);
const idle = () => expect.poll(() => stack.probe.last('drive/state')?.source).toBe('none');

// These come first: after a drive, each service still sends a zero when its input times out.
describe('bad input is refused with its cause, and moves nothing', () => {
  test.each([
    ['swerve', 'go', /not JSON/],
    ['swerve', 'null', /null/],
    ['swerve', '{"data":[1,0,-1]}', /4 items/],
    ['swerve', '{"data":[1,null,-1,-1]}', /null/],
    ['swerve', '{"data":[2,0,-1,-1]}', /<=1/],
    ['swerve', '{"dat":[1,0,-1,-1]}', /unknown field "dat"/],
    ['swerve_FL', '{"data":[0.5,181]}', /225.25, outside the safe range 135…225/],
    ['can_msg', '70 CAN_PACKET_SET_SPEED 1.0 float', /unknown command/],
    ['can_msg', '69 CAN_PACKET_SET_RPM 1000.0 float', /unknown VESC id 69/],
    ['can_msg', '255 CAN_PACKET_SET_RPM 1000.0 float', /every VESC would obey/],
    // Rule 1: the driver's own limits, whoever sends.
    ['can_msg', '70 CAN_PACKET_SET_RPM -6001.0 float', /limit is -6000…6000/],
    ['can_msg', '70 CAN_PACKET_SET_DUTY 0.9 float', /limit is -0.5…0.5/],
    ['can_msg', '70 CAN_PACKET_SET_CURRENT 21.0 float', /limit is -20…20/],
    ['can_msg', '70 CAN_PACKET_SET_POS 180.0 float', /drive motor does not take SET_POS/],
    ['can_msg', '71 CAN_PACKET_SET_RPM 1000.0 float', /steer motor does not take SET_RPM/],
    ['can_msg', '71 CAN_PACKET_SET_POS 226.0 float', /limit is 135…225/],
    ['can_msg', '80 CAN_PACKET_SET_POS 201.0 float', /elbow.*limit is 90…200/],
    ['can_msg', '70 CAN_PACKET_SET_RPM 1000.0 float\n72 CAN_PACKET_SET_RPM 7000.0 float', /VESC 72/],
  ])('%s %j', async (topic, payload, cause) => {
    const since = performance.now();
    stack.probe.stream(topic, payload, 500);
    const { json } = await stack.probe.next('errors', (error) => cause.test(error.cause));
    expect(json.topic).toBe(`rover/${topic}`);
    await stack.wire.braked();
    const isHold = ({ node, packet, value }) =>
      STEER_IDS.includes(node) && packet === PACKET.position && value === 180e6;
    const harmless = (frame) =>
      frame.packet === PACKET.brake || frame.packet === PACKET.faultRequest || isHold(frame);
    expect(stack.wire.since(since).filter((frame) => !harmless(frame))).toEqual([]);
  });

  test('and the services go on', async () => {
    stack.probe.stream('swerve', FORWARD);
    expect((await stack.wire.next(RPM_3000)).value).toBe(3000);
    expect(stack.wire.frames.filter(({ node }) => node === 69 || node === 255)).toEqual([]);
  });
});

test('half stick forward reaches can_msg and the wire', async () => {
  const since = performance.now();
  stack.probe.stream('swerve', FORWARD);
  await stack.wire.next(RPM_3000, since);
  await stack.wire.next('00000447#0ABA9500', since);
  await expect
    .poll(() => canMsgs(since))
    .toEqual(
      expect.arrayContaining(['70 CAN_PACKET_SET_RPM 3000.0 float', '71 CAN_PACKET_SET_POS 180.0 float']),
    );
  expect(stack.wire.otherLines).toEqual(['C', 'S8', 'O']);
});

test('VESCs that were never heard are a warning that says what to switch on', async () => {
  await stack.processes['can-driver'].printed(/never heard VESC 70, .*switch on CAN status messages/);
  await expect
    .poll(() => stack.probe.last('safety/state'))
    .toMatchObject({ stopped: false, warnings: [expect.stringMatching(/never heard/)] });
});

test('rule 2: when commands stop, drive motors brake, steering holds, and both are repeated', async () => {
  const stop = stack.probe.stream('swerve', { data: [0, 0.5, -1, -1] });
  await stack.wire.next('00000447#09634260');
  await stack.wire.next(({ node, packet }) => node === 70 && packet === PACKET.rpm);
  stop();
  await stack.wire.braked();
  // Past the second after which a VESC would time out and coast.
  await sleep(1100);
  await stack.wire.braked();
  const steering = await stack.wire.next(({ node, packet }) => node === 71 && packet !== PACKET.faultRequest);
  expect(steering.text).toBe('00000447#09634260');
});

test('rule 4: swerve passes one for one; a time-out gives one zero, then silence', async () => {
  await idle();
  const since = performance.now();
  for (let count = 0; count < 3; count++) {
    stack.probe.publish('swerve', FORWARD);
    await sleep(30);
  }
  await until(() => stack.probe.all('swerve_FL', since).length > 3, 'the zero');
  await sleep(STALE_MS);
  expect(stack.probe.all('swerve_FL', since).map(({ json }) => json.data[0])).toEqual([0.5, 0.5, 0.5, 0]);
});

test('rule 4: refused messages do not feed a watchdog', async () => {
  const stop = stack.probe.stream('can_msg', '70 CAN_PACKET_SET_RPM 3000.0 float');
  await stack.wire.next(RPM_3000);
  stop();
  stack.probe.stream('can_msg', '70 CAN_PACKET_SET_RPM 9000.0 float', 20);
  const since = await stack.wire.braked();
  await stack.probe.next('errors', ({ cause }) => cause.includes('limit is'));
  expect(stack.wire.driving(since)).toEqual([]);
});

test("rule 3: a delayed command is dropped, though its sender's clock is hours off", async () => {
  const meta = (delay) => ({ source: 'base-station', seq: 0, t: performance.now() + 5 * 3_600_000 - delay });
  const stop = stack.probe.stream('swerve', () => ({ ...FORWARD, meta: meta(0) }));
  await stack.wire.next(RPM_3000);
  await sleep(200);
  stop();
  const since = await stack.wire.braked();
  stack.probe.stream('swerve', () => ({ ...FORWARD, meta: meta(2000) }));
  await stack.probe.next('errors', ({ cause }) => /stale.*delayed by \d{4} ms/.test(cause));
  await sleep(200);
  expect(stack.wire.driving(since)).toEqual([]);
});

describe('rule 7: a sender at rest never interrupts one that is driving', () => {
  test.each([
    ['swerve', FORWARD.data, [0, 0, -1, -1]],
    ['swerve_FL', [0.5, 0], [0, 40]],
    [
      'can_msg',
      '70 CAN_PACKET_SET_RPM 3000.0 float\n71 CAN_PACKET_SET_POS 180.0 float',
      '70 CAN_PACKET_SET_RPM 0.0 float\n71 CAN_PACKET_SET_POS 190.0 float',
    ],
  ])('on %s', async (topic, driving, resting) => {
    stack.probe.stream(topic, { data: resting, meta: { source: 'resting' } }, 20);
    stack.probe.stream(topic, { data: driving, meta: { source: 'driving' } }, 20);
    const rolling = await stack.wire.next(RPM_3000);
    const { at } = await stack.wire.next('00000447#0ABA9500', rolling.at);
    await until(() => stack.wire.driving(at).filter(({ node }) => node === 70).length > 8, 'more commands');
    const commands = stack.wire
      .since(at)
      .filter(({ node, packet }) => node <= 71 && packet !== PACKET.faultRequest);
    expect(new Set(commands.map(({ text }) => text))).toEqual(new Set([RPM_3000, '00000447#0ABA9500']));
  });
});

test('an arm on the same bus moves within its own limits, and then holds', async () => {
  const stop = stack.probe.stream('can_msg', '80 CAN_PACKET_SET_POS 100.0 float');
  await stack.wire.next('00000450#05F5E100');
  stop();
  await sleep(STALE_MS);
  expect(
    (await stack.wire.next(({ node, packet }) => node === 80 && packet !== PACKET.faultRequest)).text,
  ).toBe('00000450#05F5E100');
});
