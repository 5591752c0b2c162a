import { join } from 'node:path';
import { Process, sleep } from '../../harness/index.ts';
import type { Fault } from './fault.ts';

const HABITS = [
  'stops-reading',
  'flood',
  'flood-can_msg',
  'retained',
  'subscriptions',
  'watchers',
  'connections',
];

export const clientFaults = HABITS.map((habit): Fault => ({
  kind: `client:${habit}`,
  weight: habit === 'connections' ? 1 : 3,
  estop: ['none', 'during'],
  strike({ brokerPort }) {
    const rogue = new Process(process.execPath, [
      join(import.meta.dirname, 'rogue.ts'),
      habit,
      `${brokerPort}`,
    ]);
    const lasted = rogue.printed(/^(un)?met$/m, 15_000).then(
      ([verdict]) => (verdict === 'met' ? sleep(100) : `the broker let the client past its limit`),
      () => `the client never met the broker's limit ${rogue.stderr}`,
    );
    return { effect: 'flow', lasted, end: () => rogue.stop() };
  },
}));
