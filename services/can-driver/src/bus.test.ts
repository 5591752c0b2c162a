import { makeConfig, parseConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { Rig, wheels } from './test-rig.ts';

test('an unchanged command goes out every 40 ms, and a new one at once', () => {
  const rig = new Rig();
  rig.run(100);
  const from = rig.sent.length;
  for (let step = 0; step < 100; step++) {
    rig.publish('can_msg', wheels(3000 + step));
    rig.run(10);
  }
  const times = (id) => rig.sent.slice(from).filter((each) => each.id === id);
  expect(times(70)).toHaveLength(100);
  expect(times(71).map(({ at }) => at)).toEqual(Array.from({ length: 25 }, (_, index) => 100 + 40 * index));
});

test('check warns of a bit rate that is too low for the traffic', () => {
  const warnings = (bitrate) => parseConfig(`can: { bitrate: ${bitrate} }`, 'f').warnings;
  expect(warnings(500_000)).toEqual([]);
  expect(warnings(250_000)).toMatchObject([{ message: expect.stringMatching(/16\d% of the CAN bus/) }]);
});

test.each([70, 71])("a dual board's fault is put on its own motor, %i", (id) => {
  const rig = new Rig();
  rig.vesc(71).answersAs = 70;
  rig.run(3000);
  rig.vesc(id).fault = 11;
  rig.run(500);
  expect(rig.state).toMatchObject({ faulted: [id], silent: [] });
});

test("a VESC that is missing is not taken for its neighbour's second motor", () => {
  const rig = new Rig();
  rig.vesc(71).powered = false;
  rig.run(10_000);
  expect(rig.state.warnings).toEqual([expect.stringMatching(/^never heard VESC 71:/)]);
});

test.each([
  ['a SET frame', 3, 70, [0, 0, 11, 184], /commands VESC 70,/],
  ['a SET frame to all', 0, 255, [0, 0, 0, 1], /commands VESC 255,/],
  ["VESC Tool's command", 8, 72, [254, 0, 8, 0, 0, 11, 184], /commands VESC 72,/],
])('%s from someone else is a warning while it lasts', (_what, packet, id, data, warning) => {
  const rig = new Rig();
  rig.hear(3, 5, [0, 0, 11, 184]);
  rig.run(2000);
  expect(rig.state.warnings).toEqual([]);
  rig.hear(packet, id, data);
  rig.run(100);
  expect(rig.state.warnings).toEqual([expect.stringMatching(warning)]);
  rig.run(6000);
  expect(rig.state.warnings).toEqual([]);
});

test("the driver's id is neither VESC Tool's nor a motor's", () => {
  expect(makeConfig().can.host_id).toBe(253);
  expect(parseConfig('can: { motors: [{ id: 253 }] }', 'f').config.can.host_id).toBe(252);
});

test('a link that is in doubt stays a stop until a frame is heard', () => {
  const rig = new Rig({}, false);
  rig.events.onUp('nothing acknowledges');
  rig.streams.set('raw', ['can_msg', wheels(3000)]);
  expect(rig.run(1000)(70)).toEqual(['brake 10']);
  expect(rig.state.reason).toBe('CAN is down: nothing acknowledges');
  rig.power(true);
  rig.run(300);
  expect(rig.state).toMatchObject({ can_up: true, stopped: false });
});
