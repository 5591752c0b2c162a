import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { describe, expect, it } from 'vitest';
import { SampleAge } from './age.ts';
import { discoveryOf, namespaceOf } from './settings.ts';
import { loadShim } from './shim.ts';

describe('discovery', () => {
  const of = (ros: ConfigDraft['ros'], variables = {}) => discoveryOf(makeConfig({ ros }).ros, variables);
  const closed = { domain: 0, loopbackOnly: true, multicast: false, peers: ['127.0.0.1'] };

  it('stays on this computer whatever the variables say, until the config opens it', () => {
    expect(of({})).toEqual(closed);
    expect(
      of({}, { ROS_LOCALHOST_ONLY: '0', ROS_STATIC_PEERS: 'base', ROS_AUTOMATIC_DISCOVERY_RANGE: 'SUBNET' }),
    ).toEqual(closed);
    expect(of({ network: true })).toMatchObject({ loopbackOnly: false, multicast: true });
  });

  it("is narrowed by ROS's variables", () => {
    const open = { network: true };
    expect(of(open, { ROS_LOCALHOST_ONLY: '1' })).toEqual(closed);
    expect(of(open, { ROS_AUTOMATIC_DISCOVERY_RANGE: 'LOCALHOST' })).toEqual(closed);
    expect(of(open, { ROS_AUTOMATIC_DISCOVERY_RANGE: 'OFF' })).toEqual({ ...closed, peers: [] });
    expect(
      of(
        { ...open, static_peers: ['a'] },
        { ROS_AUTOMATIC_DISCOVERY_RANGE: 'LOCALHOST', ROS_STATIC_PEERS: 'b; c;' },
      ),
    ).toEqual({
      ...closed,
      loopbackOnly: false,
      peers: ['127.0.0.1', 'a', 'b', 'c'],
    });
  });

  it('takes the domain from the config, and then from ROS_DOMAIN_ID', () => {
    expect(of({}, { ROS_DOMAIN_ID: '42' }).domain).toBe(42);
    expect(of({ domain_id: 0 }, { ROS_DOMAIN_ID: '42' }).domain).toBe(0);
    for (const ROS_DOMAIN_ID of ['233', '-1', 'x', '1.5'])
      expect(() => of({}, { ROS_DOMAIN_ID })).toThrow(/0 to 232/);
    expect(() => namespaceOf(makeConfig().ros, { ROS_NAMESPACE: 'a b' })).toThrow(/not a ROS name/);
  });
});

describe('the age of a sample from another computer', () => {
  const HOUR = 3_600_000;

  function rig() {
    const state = { now: 0, wallOffset: 1e12, stalled: false };
    const clocks = {
      now: () => state.now,
      wall: () => state.now + state.wallOffset,
      stalled: () => state.stalled,
    };
    const age = new SampleAge(clocks, false);
    const passes = (writtenAt: number, live = true) => {
      try {
        age.check({ writer: 'a'.repeat(32), writtenAt }, live, 100);
        return true;
      } catch {
        return false;
      }
    };
    return { state, passes };
  }

  it('is its delay beyond the least seen, even with a clock that is hours off', () => {
    const { state, passes } = rig();
    expect(passes(1e12 - 5 * HOUR)).toBe(true);
    state.now = 1000;
    expect([passes(1e12 - 5 * HOUR + 850), passes(1e12 - 5 * HOUR + 950)]).toEqual([false, true]);
  });

  it("takes nothing from a writer's history on trust", () => {
    const { passes } = rig();
    expect([passes(1e12 - 5000, false), passes(1e12 + 5000, false), passes(1e12 - 10, false)]).toEqual([
      false,
      false,
      true,
    ]);
  });

  it("survives this computer's clock being set, whether or not the writer shares it", () => {
    for (const [step, shared] of [
      [HOUR, false],
      [-HOUR, false],
      [HOUR, true],
      [-HOUR, true],
    ] as const) {
      const { state, passes } = rig();
      passes(1e12);
      state.wallOffset += step;
      const writerClock = 1e12 + (shared ? step : 0);
      expect([passes(writerClock), passes(writerClock - 500)]).toEqual([true, false]);
    }
  });

  it('is unknown just after a stall', () => {
    const { state, passes } = rig();
    state.stalled = true;
    expect(passes(1e12)).toBe(false);
  });
});

it('says what to install when the shim is not there', async () => {
  await expect(loadShim(import.meta.dirname)).rejects.toThrow(
    /apt install g\+\+ libfastrtps-dev.*swervebus build-shim/,
  );
});
