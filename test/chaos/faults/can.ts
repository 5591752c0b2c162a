import { sleep } from '../../harness/index.ts';
import { EVERY_VESC, lasting, type Fault, type Strike } from './fault.ts';

/** The link takes frames, and delivers them only when the fault ends. The VESCs' status still comes in. */
function stuckQueue(kind: string, leastMs: number, mostMs: number, stop: Partial<Strike>): Fault {
  return {
    kind,
    weight: 4,
    estop: ['none'],
    strike({ can }, random) {
      can.delay(Infinity, 0);
      return {
        effect: 'blind',
        lasted: sleep(random.between(leastMs, mostMs)),
        end: () => can.delay(0),
        ...stop,
      };
    },
  };
}

export const canFaults: Fault[] = [
  {
    kind: 'can:drop',
    weight: 6,
    strike({ can }, random) {
      can.cut();
      return { ...lasting('blind', random), end: () => can.open(), loses: EVERY_VESC };
    },
  },
  stuckQueue('can:queue', 500, 1200, { loses: EVERY_VESC }),
  stuckQueue('can:queue-briefly', 50, 350, { mayLose: true }),
];
