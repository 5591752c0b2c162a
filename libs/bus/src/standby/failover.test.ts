import { makeConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { every, VirtualClock } from '../index.ts';
import { Failover, TICK_MS } from './failover.ts';

const config = makeConfig({});
/** Every moment between two heartbeats. */
const PHASES_MS = [0, 1, 10, 25, 49];

/** An active instance and its standby, with a millisecond between them and the broker. */
function startPair(phaseMs: number, standbyRunsOn = true) {
  const clock = new VirtualClock();
  const running = new Set<Failover>();
  const [active, standby] = ['a', 'b'].map((instance) => {
    const member = new Failover({
      instance,
      group: 'g',
      config,
      clock,
      sendHeartbeat: (beat) => clock.after(1, () => running.forEach((each) => each.onHeartbeat(beat))),
      onChange() {},
    });
    if (instance === 'b') member.onPresence('a', { online: true, group: 'g' });
    running.add(member);
    member.connected();
    every(clock, TICK_MS, () => running.has(member) && member.tick());
    clock.advance(500);
    return member;
  });
  clock.advance(phaseMs);
  expect([active.role(), standby.role()]).toEqual(['active', 'standby']);
  running.delete(active);
  if (!standbyRunsOn) running.delete(standby);
  return { clock, standby };
}

test.each(PHASES_MS)('a standby takes over within 500 ms of a freeze, %d ms after a heartbeat', (phaseMs) => {
  const { clock, standby } = startPair(phaseMs);
  clock.advance(499);
  expect(standby.role()).toBe('active');
});

test.each(PHASES_MS)('it takes over one round trip after a last will, %d ms after a heartbeat', (phaseMs) => {
  const { clock, standby } = startPair(phaseMs);
  clock.advance(1);
  standby.onPresence('a', { online: false });
  clock.advance(1);
  expect(standby.role()).toBe('active');
});

test.each([
  [300, 500],
  [3000, 3000],
])('with a standby time-out of %d ms, one that cannot join is cut off after %d', (timeoutMs, ms) => {
  const clock = new VirtualClock();
  const member = new Failover({
    instance: 'a',
    group: 'g',
    config: makeConfig({ safety: { standby_timeout_ms: timeoutMs } }),
    clock,
    sendHeartbeat() {},
    onChange() {},
  });
  // Time in which the process did not run does not count.
  clock.advance(10_000);
  every(clock, TICK_MS, () => member.tick());
  clock.advance(ms - 1);
  expect(member.role()).toBe('standby');
  clock.advance(1);
  expect(member.role()).toBe('cut-off');
});

test('a standby that has stalled is not cut off before it could have taken over', () => {
  const { clock, standby } = startPair(0, false);
  clock.advance(260);
  expect(standby.role()).toBe('standby');
  clock.advance(299);
  expect(standby.role()).toBe('standby');
  clock.advance(1);
  expect(standby.role()).toBe('cut-off');
});
