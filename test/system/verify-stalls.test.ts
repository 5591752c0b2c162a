import { OfflineBus, VirtualClock } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { ros } from '@swervebus/messages';
import { odometry } from '@swervebus/odometry';
import { verify } from '@swervebus/recorder';
import { expect, test } from 'vitest';
import { seeded } from '../rigs/virtual-rover.ts';

const EPOCH = 1.7e12;
const NAMES = ['fl', 'fr', 'bl', 'br'].flatMap((corner) => [
  `${corner}_drive_joint`,
  `${corner}_steer_joint`,
]);

/** When a process that stalls for up to 300 ms, twice, gets to what came at `ms`. */
function stalling(random: () => number): (ms: number) => number {
  const stalls = [1, 2].map((second) => [1000 * (second + 0.6 * random()), 300 * random()]);
  return (ms) => Math.max(ms, ...stalls.map(([from, length]) => (ms >= from ? from + length : 0)));
}

/** 5 s of speeding up and slowing down, in which odometry and the recorder stall at different times. */
function busyRecording(seed: number) {
  const random = seeded(seed);
  const [service, recorder] = [stalling(random), stalling(random)];
  const bus = new OfflineBus(makeConfig({}), new VirtualClock(EPOCH));
  const entries = [];
  const record = (name: string, text: string, ms: number) =>
    entries.push({ name, payload: Buffer.from(text), at: EPOCH + recorder(ms), retained: false });
  record('status/odometry/a', '{"online":true}', 0);
  bus.add(odometry(), {
    divert(name, text) {
      // After a stall, its timer comes up once before its socket is read.
      const now = bus.clock.now();
      if (service(now) - now <= 20) record(name, text, now);
    },
  });
  for (let ms = 5; ms < 5000; ms += 20) {
    const text = JSON.stringify({
      header: { stamp: ros.timeFromMs(EPOCH + ms) },
      name: NAMES,
      position: NAMES.map((_, index) => (index % 2 ? 0 : ms / 150 + 3 * Math.sin(ms / 700))),
    });
    record('joint_states', text, ms);
    bus.clock.after(service(ms), () => bus.deliver('joint_states', Buffer.from(text)));
  }
  bus.clock.advance(5000);
  return { entries: () => entries.toSorted((a, b) => a.at - b.at) };
}

test.each([1, 2, 3])(
  'stalls make no difference, and hide no wheel that is a seventh larger: seed %s',
  async (seed) => {
    const differences = async (draft) =>
      (await verify(busyRecording(seed), [odometry()], makeConfig(draft))).differences;
    expect(await differences({})).toEqual([]);
    expect(await differences({ drive: { wheel_radius: 0.115 } })).toMatchObject([
      { signal: 'odom forward m/s' },
    ]);
  },
);
