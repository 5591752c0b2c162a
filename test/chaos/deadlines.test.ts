// The default deadlines of docs/safety.md, in virtual time. The campaign measures them on real processes.
import { makeConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { DRIVE_IDS, PACKET } from '../harness/wire.ts';
import { VirtualRover } from './walk/rover.ts';

const SERVICES = ['swerve-ik', 'swerve-control', 'can-driver'] as const;
const FORWARD = '{"data":[0.5,0,-1,-1]}';
const BRAKE_MS = 300;

function startRover() {
  const frames: { node: number; packet: number; value: number; at: number }[] = [];
  const rover = new VirtualRover(makeConfig({}), {
    onSent({ id, data }) {
      const [node, packet] = [id & 0xff, id >> 8];
      if (packet === PACKET.faultRequest) return;
      frames.push({ node, packet, value: Buffer.from(data).readInt32BE(), at: rover.clock.now() });
    },
    onHeard() {},
    onState() {},
  });
  for (const service of SERVICES) rover.start(service);
  rover.clock.advance(500);

  const sentTo = (id: number, since: number) => frames.filter(({ node, at }) => node === id && at > since);
  return {
    rover,
    sentTo,
    /** Publishes at 20 Hz, and returns the time of the last message. */
    stream: (topic: string, payload: string, ms: number) => {
      for (let done = 0; done < ms; done += 50) {
        rover.clock.advance(50);
        rover.publish(topic, payload);
      }
      rover.clock.advance(0);
      return rover.clock.now();
    },
    /** These motors were driving until `since`, and from the deadline on they get nothing but brakes. */
    expectBraked: (since: number, ids = DRIVE_IDS) => {
      for (const id of ids) {
        const driven = sentTo(id, since - 100).filter(({ at }) => at <= since);
        expect(Math.abs(driven.at(-1)!.value)).toBe(3000);
        const after = sentTo(id, since);
        const brake = after[after.findLastIndex(({ packet }) => packet !== PACKET.brake) + 1];
        expect(brake.at - since).toBeLessThan(BRAKE_MS);
      }
    },
  };
}

test('rule 2: when commands stop, drive motors brake within 300 ms, steering holds, and both are repeated', () => {
  const { rover, stream, sentTo, expectBraked } = startRover();
  const stopped = stream('swerve', '{"data":[0,0.5,-1,-1]}', 1000);
  rover.clock.advance(2000);
  expectBraked(stopped);
  // Past the second after which a VESC would time out and coast.
  expect(sentTo(70, stopped + 1400).at(0)).toMatchObject({ packet: PACKET.brake });
  expect(sentTo(71, stopped + 1400).at(0)).toMatchObject({ packet: PACKET.position, value: 157.5e6 });
});

test('rule 4: refused messages do not put the brake off past 300 ms', () => {
  const { stream, expectBraked } = startRover();
  const stopped = stream('can_msg', '70 CAN_PACKET_SET_RPM 3000.0 float', 1000);
  stream('can_msg', '70 CAN_PACKET_SET_RPM 9000.0 float', 1000);
  expectBraked(stopped, [70]);
});

test.each([
  ['swerve-ik', ['swerve-ik']],
  ['swerve-control', ['swerve-control']],
  ['every service before the driver, as when the broker dies', ['swerve-ik', 'swerve-control']],
] as const)('without %s, every drive motor brakes within 300 ms', (_what, lost) => {
  const { rover, stream, expectBraked } = startRover();
  const killed = stream('swerve', FORWARD, 1000);
  for (const service of lost) rover.crash(service);
  stream('swerve', FORWARD, 1000);
  expectBraked(killed);
});
