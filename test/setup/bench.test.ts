// The CAN driver's side, with no set-up service in charge: whatever an operator sends, these limits hold.
import { requests, topics, type SetupMove } from '@swervebus/messages';
import { expect, test } from 'vitest';
import { ScrambledRover } from './rover.ts';

const ARM = 'can: { motors: [{ id: 200, name: arm }] }';

/** The config says 70 to 77. In truth the drives are 1, 3, 5 and 7, and each steering id is one higher. */
async function onBench(simulator = {}) {
  const rover = new ScrambledRover(ARM, 1, (truth, quirks) => {
    Object.values(truth.drive.modules).forEach((module, index) =>
      Object.assign(module, { drive_id: 2 * index + 1, steer_id: 2 * index + 2 }),
    );
    truth.drive.steering.ratio = 4;
    Object.assign(truth.simulator, simulator);
    Object.assign(quirks, { sensorless: [], selfLocking: false });
  });
  await rover.hand({ type: 'lift' });
  const open = () => rover.node.call(requests.openBench, { ids: [1, 2, 3, 4], drive_ids: [1] });
  void open();
  const stopRenewing = rover.node.every(1000, () => void open());
  await rover.wait(500);
  let presses = 0;
  /** Returns a function that ends the stream without a word, as a closed page does. */
  const press = (move: SetupMove) => {
    const hold = { press: `${++presses}`, move };
    rover.node.publish(topics.setupHold, hold);
    return rover.node.every(50, () => rover.node.publish(topics.setupHold, hold));
  };
  const moving = (since = 0) =>
    rover.sent.filter(({ control, at }) => at > since && !control.endsWith('brake'));
  return { rover, press, moving, stopRenewing };
}

const nudge = (id: number, reach: 'short' | 'long' = 'short'): SetupMove => ({
  type: 'nudge',
  id,
  reach,
  direction: 1,
});
const ROLL: SetupMove = { type: 'roll', steer: [], drive: [{ id: 1, erpm: 1500 }], counts: 1e6 };
const PROOF: SetupMove = { type: 'prove-timeout', id: 1, timeout_ms: 250 };
const SET = { factory_settings: false, timeout_ms: 250, timeout_brake_current: 10 };

test('a VESC that nobody has named gets no command, and is read though it sends no status', async () => {
  const { rover } = await onBench();
  await rover.hand({ type: 'roll', wheel: 'FR', deg: 360 });
  // Six counts to an electrical turn, seven pole pairs, and a gear of six.
  expect(Math.abs(rover.bench!.readings[2].counts)).toBeCloseTo(252, -0.5);
  expect(rover.sent.filter(({ id }) => id > 1 && id < 9)).toEqual([]);
});

test.each([
  ['steering', 2, 'short', 'steer_deg', 12, 25],
  ['rolling', 1, 'long', 'rolled_deg', 28, 45],
] as const)(
  'a nudge of %s ends at its travel, however long it is held',
  async (_, id, reach, angle, least, most) => {
    const { rover, press, moving } = await onBench();
    const before = rover.body().wheels[0][angle]!;
    press(nudge(id, reach));
    await rover.wait(6000);
    const travel = Math.abs(rover.body().wheels[0][angle]! - before);
    expect(travel).toBeGreaterThan(least);
    expect(travel).toBeLessThan(most);
    expect(moving(3100)).toEqual([]);
  },
);

test('a nudge of a jammed motor ends at 10 A and 2.5 s', async () => {
  const { rover, press, moving } = await onBench();
  rover.world.inject({ type: 'stuck', id: 2 });
  const start = rover.now;
  press(nudge(2));
  await rover.wait(5000);
  expect(Math.max(...moving().map(({ value }) => value))).toBe(10);
  expect(moving().at(-1)!.at - start).toBeLessThanOrEqual(2500);
  expect(rover.bench!.last_move).toMatchObject({ end: 'failed', why: 'VESC 2 reads no movement at 10 A' });
});

test.each([
  [nudge(200), /under can.motors/],
  [nudge(5), /not one that the set-up has found/],
  [{ ...PROOF, id: 2 }, /not known as a drive/],
  [{ type: 'jog', id: 1, direction: 1 }, /not known as a steering/],
  [{ ...ROLL, drive: [{ id: 1, erpm: 3001 }] }, /3000 ERPM at most/],
] as [SetupMove, RegExp][])('%j is refused', async (move, why) => {
  const { rover, press, moving } = await onBench();
  press(move);
  await rover.wait(1000);
  expect(rover.bench!.last_move!.why).toMatch(why);
  expect(moving()).toEqual([]);
});

test('an id under can.motors is not let onto the bench', async () => {
  const { rover } = await onBench();
  const reply = rover.node.call(requests.openBench, { ids: [1, 200] });
  await expect(Promise.all([reply, rover.wait(20)])).rejects.toThrow(/under can.motors/);
});

test.each([nudge(2), ROLL, PROOF])('a lost link brakes $type within the watchdog', async (move) => {
  const { rover, press, moving } = await onBench(SET);
  const loseLink = press(move);
  await rover.wait(400);
  loseLink();
  const lostAt = rover.now;
  await rover.wait(1000);
  expect(moving().length).toBeGreaterThan(3);
  const { id } = moving()[0];
  const next = rover.sent.find((frame) => frame.id === id && frame.at > lostAt)!;
  expect(next.control).toBe('brake');
  expect(next.at - lostAt).toBeLessThanOrEqual(200);
});

test.each([nudge(2), ROLL, PROOF])(
  'the e-stop brakes $type at once, and its release starts nothing',
  async (move) => {
    const { rover, press, moving } = await onBench(SET);
    press(move);
    await rover.wait(520);
    const [{ id }, stoppedAt] = [moving()[0], rover.now];
    await rover.estop(true);
    expect(rover.sent.findLast((frame) => frame.id === id)).toMatchObject({
      control: 'brake',
      at: stoppedAt,
    });
    await rover.estop(false);
    await rover.wait(1000);
    expect(rover.safety.estop).toBe(false);
    expect(moving(stoppedAt)).toEqual([]);
  },
);

test.each([[[]], [[1]]])(
  'a time-out is proven by true silence, with dual boards at %j',
  async (dual_boards) => {
    const { rover, press, moving } = await onBench({ ...SET, dual_boards });
    // Its neighbour is being braked, which on a dual board would feed the time-out.
    press(nudge(2));
    await rover.wait(3000);
    press(PROOF);
    await rover.wait(2000);
    const last = moving().at(-1)!;
    const next = rover.sent.find(({ id, at }) => id <= 2 && at > last.at)!;
    expect(next.at - last.at).toBeGreaterThan(250);
    expect(rover.bench!.last_move).toMatchObject({ end: 'done', braked_after_ms: next.at - last.at });
  },
);

test.each([
  { timeout_ms: 0, timeout_brake_current: 10 },
  { timeout_ms: 250, timeout_brake_current: 0 },
])('a VESC with %j fails the proof, and the driver brakes it 200 ms late', async (stored) => {
  const { rover, press, moving } = await onBench({ ...SET, ...stored });
  press(PROOF);
  await rover.wait(2000);
  const last = moving().at(-1)!;
  const brake = rover.sent.find(({ id, at }) => id === 1 && at > last.at)!;
  expect(brake.at - last.at).toBeCloseTo(450, -1.1);
  expect(rover.bench!.last_move!.why).toMatch(/still turned 200 ms after its time-out/);
  expect(rover.world.shaft(1)!.erpm).toBe(0);
});

test('a fault of its VESC ends a press for good', async () => {
  const { rover, press, moving } = await onBench();
  press(ROLL);
  await rover.wait(1000);
  rover.world.inject({ type: 'fault', id: 1, duration_ms: 100 });
  const faultAt = rover.now;
  await rover.wait(3000);
  expect(rover.bench!.last_move!.why).toMatch(/reports the fault/);
  expect(moving(faultAt + 50)).toEqual([]);
});

test('a sender that kept commanding moves nothing, nor once the bench has lapsed', async () => {
  const { rover, moving, stopRenewing } = await onBench();
  const data = '70 CAN_PACKET_SET_RPM 3000.0 float';
  rover.node.every(50, () => rover.node.publish(topics.canMsg, { data }));
  await rover.wait(500);
  expect(rover.safety).toMatchObject({ stopped: true, reason: expect.stringContaining('set-up') });
  stopRenewing();
  await rover.wait(6000);
  expect(rover.safety).toMatchObject({ stopped: false, reason: expect.stringContaining('let go') });
  expect(moving()).toEqual([]);
});
