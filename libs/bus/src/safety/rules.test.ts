import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Refusal } from '@swervebus/messages';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import { Election } from '../standby/election.ts';
import {
  Arbiter,
  DelayMeter,
  every,
  FileStore,
  printable,
  silentLogger,
  VirtualClock,
  watchdog,
} from '../index.ts';
import { RefusalReporter } from '../actor/refusals.ts';

const HOUR = 3_600_000;

describe('DelayMeter', () => {
  test("finds a message's extra delay whatever the offset between the clocks", () => {
    fc.assert(
      fc.property(fc.integer({ min: -100 * HOUR, max: 100 * HOUR }), fc.nat(5000), (offset, waited) => {
        const meter = new DelayMeter();
        for (let now = 0; now < 1000; now += 50) meter.measure('pad', now + offset, now + 2);
        // Drift is allowed 0.2 ms in each second.
        expect(Math.abs(meter.measure('pad', 1000 + offset, 1002 + waited) - waited)).toBeLessThan(1.1);
      }),
      { seed: 3 },
    );
  });

  test('a backlog that trickles in never becomes the new normal', () => {
    const meter = new DelayMeter();
    meter.measure('pad', 0, 0);
    let delay = 0;
    for (let sent = 50; sent < 60_000; sent += 50) delay = meter.measure('pad', sent, sent + 5000);
    expect(delay).toBeGreaterThan(4900);
  });

  test('a clock that runs 100 ppm slow is not late after ten hours', () => {
    const meter = new DelayMeter();
    meter.measure('pad', 0, 0);
    expect(meter.measure('pad', 10 * HOUR * (1 - 100e-6), 10 * HOUR)).toBe(0);
  });
});

test('Arbiter: a driver keeps control until it rests or falls silent', () => {
  const arbiter = new Arbiter(200);
  const steps = [
    ['a', 'rest', 0, true],
    ['b', 'drive', 10, true],
    ['a', 'rest', 50, false],
    ['a', 'drive', 60, false],
    ['b', 'rest', 70, true],
    ['a', 'drive', 80, true],
    ['b', 'drive', 279, false],
    ['b', 'drive', 280, true],
  ];
  expect(steps.map(([sender, what, now]) => arbiter.admit(sender, what === 'rest', now))).toEqual(
    steps.map((step) => step[3]),
  );
});

test('Election: whichever instances freeze, the live ones settle on exactly one, and keep it', () => {
  const names = ['a', 'b', 'c'];
  fc.assert(
    fc.property(fc.array(fc.subarray(names, { minLength: 1 }), { minLength: 1 }), (phases) => {
      const elections = new Map(names.map((name) => [name, new Election(name, 300)]));
      let now = 0;
      let leader;
      for (const live of phases) {
        for (let round = 0; round < 10; round++, now += 50) {
          for (const instance of live) {
            const { active, term } = elections.get(instance);
            for (const other of live)
              if (other !== instance)
                elections.get(other).heard({ instance, group: 'g', active, term, t: now }, now);
          }
          for (const instance of live) elections.get(instance).consider(now);
        }
        const active = live.filter((name) => elections.get(name).active);
        expect(active).toHaveLength(1);
        const stillLeads =
          leader && live.includes(leader.name) && live.every((name) => leader.live.includes(name));
        if (stillLeads) expect(active).toEqual([leader.name]);
        leader = { name: active[0], live };
      }
    }),
    { seed: 11, numRuns: 300 },
  );
});

test('every keeps to its deadlines, and a watchdog fires once, on time', () => {
  const clock = new VirtualClock();
  const fired = [];
  const cancel = every(clock, 20, () => fired.push(clock.now()));
  const dog = watchdog(clock, 100, () => fired.push(`expired at ${clock.now()}`));
  dog.feed();
  clock.advanceTo(65);
  cancel();
  dog.feed();
  clock.advanceTo(1000);
  expect(fired).toEqual([20, 40, 60, 'expired at 165']);
});

test('a flood of one refusal is thinned out, counted, and does not hide another', () => {
  const reporter = new RefusalReporter('test');
  const sent = Array.from({ length: 1000 }, (_, now) =>
    reporter.report('swerve', new Refusal(`late by ${now}`), now),
  );
  expect(sent.filter(Boolean)).toHaveLength(10);
  expect(reporter.report('swerve', new Refusal('not JSON'), 1000)).toMatchObject({
    cause: 'not JSON',
    suppressed: 990,
  });
});

test('FileStore keeps the newest state, and says so when a file is damaged', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'store-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, 'rover', 'state.json');
  const schema = z.object({ n: z.number() });
  const store = new FileStore(file, silentLogger);
  expect(store.load(schema)).toBeUndefined();
  for (const n of [1, 2, 3]) store.save({ n });
  await store.flush();
  expect(new FileStore(file, silentLogger).load(schema)).toEqual({ n: 3 });
  writeFileSync(file, '{"n":');
  expect(() => store.load(schema)).toThrow(`cannot read ${file}`);
});

test('on a full disk, state replaces an old file at once, and a first file is written when there is room', async () => {
  const dir = mkdtempSync(join(tmpdir(), 'swervebus-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const schema = z.object({ n: z.number() });
  writeFileSync(join(dir, 'old'), '{"n":1000}');
  const [old, first] = ['old', 'first'].map((name) => {
    symlinkSync('/dev/full', join(dir, `${name}.new`));
    return new FileStore(join(dir, name), silentLogger);
  });
  for (const store of [old, first]) store.save({ n: 2 });
  await Promise.all([old.flush(), first.flush()]);
  expect([old.load(schema), first.load(schema)]).toEqual([{ n: 2 }, undefined]);
  for (const name of ['old', 'first']) rmSync(join(dir, `${name}.new`));
  await expect.poll(() => first.load(schema), { timeout: 10_000 }).toEqual({ n: 2 });
  await Promise.all([old.flush(), first.flush()]);
});

test('text from the bus cannot control a terminal', () => {
  expect(printable('a\u001b[2J\nb°')).toBe('a\\u001b[2J\\u000ab°');
});
