import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { cli, PATIENT, Stack, until } from '../harness/index.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({
    services: ['simulator', 'can-driver'],
    config: { simulator: { imu: true }, ...PATIENT },
  });
});
afterEach(() => stack.probe.stopStreams());
afterAll(() => stack?.stop());

const forward = [70, 72, 74, 76].map((id) => `${id} CAN_PACKET_SET_RPM 3000.0 float`).join('\n');

test('frames from the CAN driver move the rover, and its status comes back', async () => {
  stack.probe.stream('can_msg', forward);
  const { json } = await stack.probe.next('sim/pose', ({ twist }) => twist.twist.linear.x > 0.747);
  // 3000 ERPM / 7 pole pairs / 6 / 60 s × 2π × 0.1 m
  expect(json.twist.twist.linear.x).toBeCloseTo(0.748, 2);
  expect(json.pose.pose.position.x).toBeGreaterThan(0);
  expect(json.pose.pose.position.y).toBeCloseTo(0, 2);
  const status = await stack.probe.next('vesc/70/status', ({ erpm }) => erpm === 3000);
  expect(status.json.voltage).toBeCloseTo(24, 0);
  expect((await stack.probe.next('imu')).json.linear_acceleration.z).toBeCloseTo(9.81, 1);
});

test('an injected fault reaches the driver, is listed, and clears', async () => {
  stack.probe.publish('sim/fault', { type: 'fault', id: 72, value: 3 });
  await stack.probe.next('vesc/72/status', ({ fault }) => fault === 'DRV');
  expect(stack.probe.last('sim/state').faults).toEqual([{ type: 'fault', id: 72, value: 3 }]);
  stack.probe.publish('sim/fault', { type: 'clear' });
  await stack.probe.next('vesc/72/status', ({ fault }) => fault === 'NONE');
  expect(stack.probe.last('sim/state').faults).toEqual([]);
});

test('a fault for a VESC that does not exist is refused with the ids that do', async () => {
  stack.probe.publish('sim/fault', { type: 'silence', id: 9 });
  const { text } = await stack.probe.next('errors', ({ service }) => service === 'simulator');
  expect(text).toContain('70, 71, 72');
});

test('link_down drops every client, and the link comes back on the same port', async () => {
  const [, port] = await stack.processes.simulator!.printed(/127\.0\.0\.1:(\d+)"/);
  const client = connect(Number(port), '127.0.0.1').on('error', () => {});
  let heard = '';
  client.on('data', (chunk) => (heard += chunk)).write('T00001146103\r');
  await until(() => heard.includes('T0000120324600\r'), 'the pong');

  const cleared = stack.probe.next('sim/state', ({ faults }) => faults.length === 0);
  stack.probe.publish('sim/fault', { type: 'link_down', duration_ms: 200 });
  await once(client, 'close');
  await cleared;
  expect((await stack.probe.next('vesc/71/status', (status) => status.position_deg)).json.position_deg).toBe(
    180,
  );
});

test('it says what CAN_PORT must be', async () => {
  const { code, stderr } = await cli(['run', 'simulator'], { ...stack.variables, CAN_PORT: 'nonsense' });
  expect([code, stderr]).toEqual([2, expect.stringContaining('slcan+tcp://')]);
});
