import { formatFrame, parseFrame, type Frame } from '@swervebus/vesc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { movesMotor, STALL_MS, TransmitQueue } from './transmit-queue.ts';

const rpm = (id: number) => parseFrame(`000003${id.toString(16)}#00000BB8`);
const brake = (id: number) => parseFrame(`000002${id.toString(16)}#00002710`);

/** A kernel queue of 64 from which nothing leaves until `drain`. */
function stuckQueue() {
  const held: Frame[] = [];
  let transmitted = 0;
  const write = (frame: Frame) => held.length < 64 && held.push(frame) > 0;
  const queue = new TransmitQueue({ write, transmitted: () => transmitted }, 64, true);
  return { queue, held, drain: () => (transmitted += held.splice(0).length) };
}

test.each([
  ['00000346#00000BB8', true],
  ['00000046#00001000', true],
  ['00000146#FFFFFC18', true],
  ['00000A46#00001000', true],
  ['00000447#00000000', true],
  ['00000346#00000000', false],
  ['00000146#00000000', false],
  ['00000246#00002710', false],
  ['00000C46#00002710', false],
  ['00001146#FE', false],
])('%s moves a motor: %s', (text, moves) => {
  expect(movesMotor(parseFrame(text))).toBe(moves);
});

test('a queue is stuck from its first waiting frame until one leaves, and never while it is idle', () => {
  const { queue, drain } = stuckQueue();
  expect(queue.stuckFor(5000)).toBe(0);
  queue.send(brake(70), 5000);
  queue.send(brake(72), 5040);
  expect(queue.stuckFor(5150)).toBe(150);
  expect(queue.mayHoldMotion).toBe(false);
  drain();
  expect(queue.stuckFor(5160)).toBe(0);
});

test('stops that are repeated into a stuck queue add only one frame a second', () => {
  const { queue, held } = stuckQueue();
  for (let now = 0; now < 10_500; now += 40) for (let id = 70; id < 78; id++) queue.send(brake(id), now);
  expect(held).toHaveLength(2 * 8 + 10);
});

test("motion is countermanded with the VESC's last stop, or else with no current", () => {
  const { queue, held, drain } = stuckQueue();
  queue.send(brake(70), 0);
  drain();
  for (const frame of [rpm(70), rpm(72), rpm(74), brake(74)]) queue.send(frame, 10);
  queue.countermand(200);
  expect(held.slice(4).map(formatFrame)).toEqual(['00000246#00002710', '00000148#00000000']);
});

test('whatever up to 14 motors are sent at up to 125 Hz, the last frame that waits for each is a stop', () => {
  const cycle = fc.record({
    gapMs: fc.integer({ min: 8, max: 50 }),
    braked: fc.subarray([70, 71, 72, 80, 83]),
  });
  const cycles = fc.array(cycle, { minLength: 1, maxLength: 20, size: 'max' });
  const property = fc.property(fc.integer({ min: 1, max: 14 }), cycles, (motors, plan) => {
    const { queue, held } = stuckQueue();
    let now = 0;
    for (const { gapMs, braked } of plan) {
      if (queue.stuckFor((now += gapMs)) > STALL_MS) break;
      for (let id = 70; id < 70 + motors; id++) queue.send(braked.includes(id) ? brake(id) : rpm(id), now);
    }
    queue.countermand(now);
    const last = new Map(held.map((frame) => [frame.id & 0xff, frame]));
    expect([...last.values()].filter(movesMotor).map(formatFrame)).toEqual([]);
  });
  fc.assert(property, { seed: 11, numRuns: 500 });
});
