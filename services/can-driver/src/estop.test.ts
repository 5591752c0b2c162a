import { parseConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { Rig, wheels } from './test-rig.ts';

function latched(draft = {}) {
  const rig = new Rig(draft);
  rig.streams.set('raw', ['can_msg', wheels(3000)]);
  rig.run(200);
  rig.publish('safety/estop', { data: true });
  return rig;
}

test("it brakes with the VESC's whole limit, unless the team has set a current", () => {
  expect(latched().run(200)(70)).toEqual(['full brake 1']);
  expect(latched({ safety: { brake_current: 10 } }).run(200)(70)).toEqual(['brake 10']);
  const warnings = (text) => parseConfig(text, 'f').warnings.map(({ message }) => message);
  expect(warnings('safety: { brake_current: 10 }')).toEqual([expect.stringMatching(/10 A, which is weaker/)]);
  expect(warnings('safety: { brake_current: 10, estop_brake_current: full }')).toEqual([]);
});

test('a wheel that rolls on after a time-out gets the whole brake too, with a warning', () => {
  const rig = new Rig();
  rig.run(100);
  rig.vesc(70).erpm = 2000;
  rig.publish('can_msg', wheels(3000));
  expect([70, 72].map(rig.run(1500))).toEqual([['brake 10', 'full brake 1'], ['brake 10']]);
  expect(rig.state.warnings).toEqual([expect.stringMatching(/VESC 70 .* keeps turning/)]);
});

test('its release resumes a program, unless rest_after_estop is set', () => {
  const resumes = (rig) => {
    rig.run(500);
    rig.publish('safety/estop', { data: false });
    return rig.run(3000)(70).includes('rpm 3000');
  };
  expect([latched(), latched({ safety: { rest_after_estop: true } })].map(resumes)).toEqual([true, false]);
});

test('a release that names an older latch is refused, also after a restart', () => {
  const rig = latched();
  const { latch } = rig.state;
  rig.publish('safety/estop', { data: true });
  rig.restartDriver();
  rig.publish('safety/estop', { data: false, latch });
  expect(rig.state.estop).toBe(true);
  expect(rig.errors).toContainEqual(expect.stringMatching(/does not answer the latest e-stop/));
  rig.publish('safety/estop', { data: false, latch: rig.state.latch });
  expect(rig.state.estop).toBe(false);
});

test('a release that names no latch is refused if it was sent before the latest, however briefly', () => {
  const rig = latched();
  const from = (t) => ({ source: 'base', t });
  rig.publish('safety/get_state/request', { meta: from(rig.clock.now()) });
  rig.run(100);
  const sentAt = rig.clock.now();
  rig.run(20);
  rig.publish('safety/estop', { data: true });
  rig.run(20);
  rig.publish('safety/estop', { data: false, meta: from(sentAt) });
  expect(rig.state.estop).toBe(true);
  rig.publish('safety/estop', { data: false, meta: from(rig.clock.now()) });
  expect(rig.state.estop).toBe(false);
});

test.each([false, true])('a malformed message latches it and is reported (retained: %s)', (retained) => {
  const rig = new Rig();
  rig.publish('safety/estop', { data: true, reason: 'person in the way' }, retained);
  expect(rig.state).toMatchObject({ estop: true, reason: expect.stringContaining('person in the way') });
  expect(rig.errors).toEqual([expect.stringMatching(/unknown field "reason"/)]);
});

test("nothing releases it while a pad's button is down, unless that pad is gone", () => {
  const releases = (rig) => {
    rig.publish('safety/estop', { data: false });
    return rig.run(500)(70).includes('rpm 3000');
  };
  const rig = latched();
  rig.streams.set('pad', ['gamepad/base/state', { state: 'not-at-rest', stop_held: true }]);
  rig.run(5000);
  expect(releases(rig)).toBe(false);
  expect(rig.errors).toContainEqual(expect.stringMatching(/still held down/));
  rig.streams.delete('pad');
  rig.run(3000);
  expect(releases(rig)).toBe(true);
});
