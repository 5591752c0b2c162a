// The built-in simulator shows the crawl and the hold too.
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { topics } from '@swervebus/messages';
import { expect, test, vi } from 'vitest';
import { PACKET } from '../harness/wire.ts';
import { seeded, VirtualRover } from '../rigs/virtual-rover.ts';

const start = (draft: ConfigDraft) => new VirtualRover(makeConfig(draft), seeded(1));

function travel(rover: VirtualRover, vx: number | undefined, ms: number): number {
  const from = rover.world.pose.x;
  if (vx === undefined) rover.wait(ms);
  else for (let done = 0; done < ms; done += 50) rover.drive(vx, 0, 0);
  return rover.world.pose.x - from;
}

test('on 20° it stands, crawls and stands under the e-stop, and with no hold it creeps', () => {
  const simulator = { slope_deg: 20, status_frames: [1, 4, 5] };
  const rover = start({ simulator });
  expect(Math.abs(travel(rover, undefined, 3000))).toBeLessThan(0.03);
  expect(travel(rover, 0.03, 4000) / 0.12).toBeCloseTo(1, 1);
  rover.node.publish(topics.estop, { data: true });
  expect(Math.abs(travel(rover, undefined, 4000))).toBeLessThan(0.03);
  expect(rover.world.twist.vx).toBeCloseTo(0, 6);
  const unheld = start({ simulator, safety: { hold: { enabled: false } } });
  expect(travel(unheld, undefined, 3000)).toBeLessThan(-0.09);
});

test.each([
  { type: 'fault', id: 70 },
  { type: 'reboot', id: 72 },
  { type: 'silence', id: 74 },
  { type: 'deaf', id: 76 },
  { type: 'power_off' },
  { type: 'kill_switch' },
] as const)('on the flat, a wheel that coasts after $type is not taken for one that creeps', (fault) => {
  const rover = start({ drive: { shaping: { cmd_vel: false } }, simulator: { status_frames: [1, 4, 5] } });
  const receive = vi.spyOn(rover.world, 'receive');
  for (const duration_ms of [300, 1500]) {
    travel(rover, 0, 100);
    travel(rover, 0.32, 400);
    rover.world.inject({ ...fault, duration_ms });
    travel(rover, 0.32, 400);
    rover.wait(duration_ms + 1000);
  }
  const packets = new Set(receive.mock.calls.map(([{ id }]) => id >> 8));
  expect(packets).toContain(PACKET.rpm);
  expect([packets.has(PACKET.duty), packets.has(PACKET.handbrake)]).toEqual([false, false]);
});
