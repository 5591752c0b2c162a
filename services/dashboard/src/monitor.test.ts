import { defineActor, OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { topics } from '@swervebus/messages';
import { expect, test } from 'vitest';
import { monitor, neededServices } from './index.ts';

const [REST, FORWARD] = [0, 1].map((forward) => ({ data: [forward, 0, -1, -1] }));
const DELAYED = { service: 'swerve-ik', topic: 'rover/swerve', cause: 'stale: it was delayed by 300 ms' };

function start() {
  const config = makeConfig();
  const bus = new OfflineBus(config);
  const heard = { summary: undefined, digests: [] };
  bus.add(monitor);
  const listener = bus.add(defineActor({ name: 'page', reads: [], writes: [], start() {} }));
  listener.watch(topics.summary, (summary) => (heard.summary = summary));
  listener.watch(topics.digest, (digest) => heard.digests.push(digest));
  const send = (name, message) => bus.deliver(name, Buffer.from(JSON.stringify(message)));
  for (const service of [...neededServices(config), 'gamepad']) send(`status/${service}/1`, { online: true });
  /** Sends these every 50 ms. */
  const run = (ms, messages = {}) => {
    for (let waited = 0; waited < ms; waited += 50) {
      for (const [name, message] of Object.entries(messages)) send(name, message);
      bus.clock.advanceTo(bus.clock.now() + 50);
    }
    return heard.summary;
  };
  return { heard, send, run };
}

test('a short stop by the link is told while the rover drives on', () => {
  const { send, run } = start();
  const driving = { swerve: FORWARD, swerve_FL: { data: [1, 0] } };
  run(1000, driving);
  run(250);
  send('errors', DELAYED);
  expect(run(1000, driving).text).toMatch(/^Driving, after a short stop: the link is too slow/);
  expect(run(6000, driving)).toMatchObject({ level: 'ok', cause: 'driving' });
});

test('late commands are blamed on the link or on the computer, and late zeros on nothing', () => {
  const { run } = start();
  const pad = { 'gamepad/1/state': { state: 'ready' } };
  expect(run(500, { ...pad, swerve: REST, errors: DELAYED }).cause).toBe('at-rest');
  expect(run(500, { ...pad, swerve: FORWARD, errors: DELAYED }).cause).toBe('link');
  const inside = { ...DELAYED, service: 'can-driver', topic: 'rover/can_msg' };
  expect(run(500, { ...pad, swerve: FORWARD, errors: inside }).cause).toBe('late');
  expect(run(3000, { ...pad, swerve: REST }).cause).toBe('at-rest');
});

test("the broker's own drops are told", () => {
  const { run } = start();
  const report = (refused) => {
    const values = Object.entries({
      refused,
      last_refusal: 'dropped a command on "rover/swerve" that had waited',
    });
    return {
      diagnostics: { status: [{ name: 'broker', values: values.map(([key, value]) => ({ key, value })) }] },
    };
  };
  expect(run(500, report('3')).cause).not.toBe('late');
  expect(run(500, report('9')).text).toMatch(/the broker drops commands as late/);
});

test('with 60 motors the digest keeps to its budget, and leaves none out', () => {
  const { heard, run } = start();
  const status = { erpm: 1234.56789, voltage: 24, motor_current: 1, fet_temp_c: 25, fault: 'NONE' };
  run(10_000, Object.fromEntries(Array.from({ length: 60 }, (_, id) => [`vesc/${id}/status`, status])));
  expect((JSON.stringify(heard.digests).length * 8) / 10_000).toBeLessThan(115);
  const lastSecond = heard.digests.slice(-5).flatMap(({ readings }) => readings);
  expect(new Set(lastSecond.map(({ name }) => name)).size).toBe(60);
});
