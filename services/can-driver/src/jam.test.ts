import { OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { parseFrame, type Frame } from '@swervebus/vesc';
import { expect, test } from 'vitest';
import { canDriver, type PortEvents } from './index.ts';

const FAULT_REQUEST = 8;
const SET_RPM = 3;

/** A driver in virtual time that is told to drive all along. Its VESCs answer what reaches them. */
function start(answering = [70, 71, 72, 73, 74, 75, 76, 77]) {
  const bus = new OfflineBus(makeConfig());
  const link = {
    answering,
    blocked: false,
    queue: [] as Frame[],
    purgedAt: [] as number[],
    drivenAt: 0,
    reason: '',
  };
  let events: PortEvents;
  const deliver = ({ id, data }: Frame) => {
    if (id >> 8 === SET_RPM) link.drivenAt = bus.clock.now();
    if (id >> 8 !== FAULT_REQUEST || data[5] !== 0x80 || !link.answering.includes(id & 0xff)) return;
    const answer = parseFrame(`000008FD#${(id & 0xff).toString(16)}01320000800000`);
    bus.clock.after(1, () => events.onFrame(answer));
  };
  const port = {
    label: 'test',
    open: (given: PortEvents) => (events = given).onUp(),
    send: (frame: Frame) => (link.blocked ? link.queue.push(frame) : deliver(frame), true),
    purge: () => void (link.purgedAt.push(bus.clock.now()), (link.queue = [])),
    close: () => Promise.resolve(),
  };
  bus.add(canDriver(port), {
    divert(topic, payload) {
      if (topic === 'safety/state') link.reason = JSON.parse(payload).reason;
    },
  });
  const drive = (ms: number) => {
    for (let done = 0; done < ms; done += 10) {
      bus.deliver('can_msg', Buffer.from('70 CAN_PACKET_SET_RPM 3000.0 float'));
      bus.clock.advance(10);
    }
  };
  return { link, drive, deliver };
}

test.each([1000, 1010, 1020, 1030])(
  'a queue that sticks at %i ms is emptied once, and gets no more speeds',
  (at) => {
    const { link, drive, deliver } = start();
    drive(at);
    link.blocked = true;
    drive(2000);
    expect(link.purgedAt).toHaveLength(1);
    expect(link.purgedAt[0] - at).toBeLessThanOrEqual(240);
    expect(link.queue.filter(({ id }) => id >> 8 === SET_RPM)).toEqual([]);
    expect(link.reason).toMatch(/^CAN is down: no VESC answers/);

    link.blocked = false;
    link.queue.forEach(deliver);
    drive(100);
    expect(link.reason).not.toMatch(/CAN is down/);
    expect(link.drivenAt).toBeLessThan(at);
  },
);

test.each([
  ['VESCs that never answer', [], []],
  ['one VESC that falls silent', [70], []],
  ['all but one falling silent', [70, 71, 72, 73], [73]],
])('%s: that is no jam', (_what, before, after) => {
  const { link, drive } = start(before);
  drive(1000);
  link.answering = after;
  drive(2000);
  expect(link.purgedAt).toEqual([]);
});
