// The rules on a virtual clock. test/system/teleop.test.ts runs the same actor on a real broker.
import { OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { teleopActor } from './actor.ts';

const [LB, RB] = [4, 5];
const AHEAD = [0, 1, 1, 0, 0, 1, 0, 0];

function start(teleop = {}) {
  const config = makeConfig({ teleop });
  const bus = new OfflineBus(config);
  const sent = [];
  bus.add(teleopActor(config.teleop), {
    divert: (name, payload) => sent.push({ name, ...JSON.parse(payload) }),
  });
  return {
    sent,
    state: (state) => bus.deliver('safety/state', Buffer.from(JSON.stringify({ estop: false, ...state }))),
    wait: (ms) => bus.clock.advance(ms),
    speeds: () => sent.filter(({ name }) => name === 'cmd_vel').map(({ linear }) => linear.x),
    joy(axes, held = [], source = 'pad', topic = 'joy') {
      const buttons = Array.from({ length: 11 }, (_, index) => Number(held.includes(index)));
      bus.deliver(topic, Buffer.from(JSON.stringify({ axes, buttons, meta: { source } })));
    },
  };
}

test('each field is its axis times its scale, and an axis that is not there is 0', () => {
  const teleop = start({
    axis_linear: { x: 0, y: 1, z: 40 },
    axis_angular: { roll: 2, pitch: 3, yaw: 4 },
    scale_linear: { x: 1, y: 2, z: 3 },
    scale_angular: { roll: 4, pitch: 5, yaw: -6 },
  });
  teleop.joy([0.5, -0.5, 0.25, 1, 0.5], [RB]);
  expect(teleop.sent).toMatchObject([{ linear: { x: 0.5, y: -1, z: 0 }, angular: { x: 1, y: 5, z: -3 } }]);
});

test('releasing the enable button sends one zero, whatever else is still held', () => {
  const teleop = start();
  teleop.joy(AHEAD);
  teleop.joy(AHEAD, [RB]);
  for (let count = 0; count < 3; count++) teleop.joy([0, 1, 1, 0, 0, 1, 0, 1], [0]);
  teleop.wait(1000);
  expect(teleop.speeds()).toEqual([0.5, 0]);
});

test('turbo needs no enable button, and require_enable_button can be switched off', () => {
  const teleop = start({ enable_turbo_button: LB });
  teleop.joy(AHEAD, [LB]);
  const free = start({ require_enable_button: false });
  free.joy(AHEAD);
  expect([teleop.speeds(), free.speeds()]).toEqual([[1], [0.5]]);
});

test('inverted_reverse turns the other way only while reversing', () => {
  const teleop = start({ inverted_reverse: true });
  for (const forward of [1, 0, -1]) teleop.joy([1, forward], [RB]);
  expect(teleop.sent.map(({ angular }) => angular.z)).toEqual([0.5, 0.5, -0.5]);
});

test('it can be stamped and remapped', () => {
  const teleop = start({
    publish_stamped_twist: true,
    frame: 'base',
    joy_topic: '/pad/joy',
    cmd_vel_topic: 'base/cmd_vel',
  });
  teleop.joy(AHEAD, [RB], 'pad', 'pad/joy');
  expect(teleop.sent).toMatchObject([
    { name: 'base/cmd_vel', header: { frame_id: 'base' }, twist: { linear: { x: 0.5 } } },
  ]);
});

test('it stops when joy does, and a refused joy does not put that off', () => {
  const teleop = start();
  teleop.joy(AHEAD, [RB]);
  teleop.wait(199);
  teleop.joy([0, 32767], [RB]);
  expect(teleop.sent.at(-1)).toMatchObject({ name: 'errors', field: 'axes[1]' });
  teleop.wait(1);
  expect(teleop.speeds()).toEqual([0.5, 0]);
});

test('a second pad, idle or not, does not interrupt the one that drives', () => {
  const teleop = start();
  teleop.joy(AHEAD, [RB], 'first');
  teleop.joy([], [], 'second');
  teleop.joy([0, -1], [RB], 'second');
  teleop.joy(AHEAD, [], 'first');
  teleop.joy([0, -1], [RB], 'second');
  expect(teleop.speeds()).toEqual([0.5, 0, -0.5]);
});

test.each(['before', 'during'])(
  'a stick whose joy was lost %s a hardware stop drives only after a rest',
  (when) => {
    const teleop = start();
    teleop.joy(AHEAD, [RB]);
    if (when === 'before') teleop.wait(500);
    teleop.state({ stopped: true, hardware_stop: [70] });
    teleop.wait(500);
    teleop.state({});
    teleop.wait(5000);
    teleop.sent.length = 0;
    teleop.joy(AHEAD, [RB]);
    expect(teleop.speeds()).toEqual([]);
    teleop.joy(AHEAD, []);
    teleop.joy(AHEAD, [RB]);
    expect(teleop.speeds().at(-1)).toBeGreaterThan(0);
  },
);
