import { expect, test } from 'vitest';
import { describeSequence, planSequence } from './plan.ts';
import { Walk, walkConfigs } from './walk.ts';

const BUSY_MACHINE_MS = 120_000;
const seeds = (count: number) => Array.from({ length: count }, (_, seed) => seed);

test(
  'no sequence of faults moves a motor unasked, or keeps the rover from driving again',
  () => {
    const configs = walkConfigs();
    for (const sequence of seeds(200).map(planSequence))
      expect(new Walk(sequence, configs).run().violations, describeSequence(sequence)).toEqual([]);
  },
  BUSY_MACHINE_MS,
);

test('the walk finds the motion of a rover that is set to resume by itself', () => {
  const configs = walkConfigs({ after_hardware_stop: 'resume' });
  const found = seeds(10).flatMap((seed) => new Walk(planSequence(seed), configs).run().violations);
  expect(found.map(({ rule }) => rule)).toContain('unasked');
});
