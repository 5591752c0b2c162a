import { DRIVE_IDS, sleep, STEER_IDS } from '../../harness/index.ts';
import { lasting, type Fault } from './fault.ts';

/** The link takes frames, and delivers them only when the fault ends. The VESCs' status still comes in. */
function stuckQueue(kind: string, leastMs: number, mostMs: number): Fault {
  return {
    kind,
    weight: 4,
    estop: ['none'],
    strike({ can }, random) {
      can.delay(Infinity, 0);
      return { effect: 'blind', lasted: sleep(random.between(leastMs, mostMs)), end: () => can.delay(0) };
    },
  };
}

export const canFaults: Fault[] = [
  {
    kind: 'can:drop',
    weight: 6,
    strike({ can }, random) {
      can.cut();
      return { ...lasting('blind', random), end: () => can.open() };
    },
  },
  stuckQueue('can:queue', 500, 1200),
  stuckQueue('can:queue-briefly', 50, 350),
  ...['reboot', 'silence', 'fault'].map((type): Fault => ({
    kind: `vesc:${type}`,
    weight: 4,
    strike({ stack }, random) {
      const id = random.pick([...DRIVE_IDS, ...STEER_IDS]);
      stack.probe.publish('sim/fault', { type, id, duration_ms: 60_000 });
      return { ...lasting('wheel', random), end: () => stack.probe.publish('sim/fault', { type: 'clear' }) };
    },
  })),
];
