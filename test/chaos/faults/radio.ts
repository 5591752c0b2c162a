import { sleep } from '../../harness/index.ts';
import { LIMITS_MS } from '../checker.ts';
import type { Rover } from '../rover.ts';
import { lasting, type Fault } from './fault.ts';

function withoutBase({ operator }: Rover): 'brake' | 'cmd_vel' {
  return operator.input === 'pad' ? 'brake' : 'cmd_vel';
}

export const radioFaults: Fault[] = [
  {
    kind: 'radio:slow',
    weight: 4,
    strike({ radio }, random) {
      radio.delay(random.between(10, 60));
      return { ...lasting('flow', random), end: () => radio.delay(0) };
    },
  },
  {
    kind: 'radio:late',
    weight: 4,
    strike(rover, random) {
      const delayMs = random.between(150, 500);
      rover.radio.delay(delayMs);
      const effect = withoutBase(rover);
      return { effect, lasted: sleep(LIMITS_MS[effect] + delayMs), end: () => rover.radio.delay(0) };
    },
  },
  {
    kind: 'radio:loss',
    weight: 4,
    strike({ radio }, random) {
      // TCP turns a lost packet into a stall until it is sent again, and then a burst.
      const lose = async () => {
        for (let losses = 0; losses < 3; losses++) {
          radio.delay(Infinity);
          await sleep(random.between(40, 420));
          radio.delay(0);
          await sleep(random.between(10, 80));
        }
      };
      return { effect: 'either', lasted: lose(), end() {} };
    },
  },
  {
    kind: 'radio:reset',
    weight: 4,
    strike(rover, random) {
      rover.radio.cut();
      return { ...lasting(withoutBase(rover), random), end: () => rover.radio.open() };
    },
  },
  {
    kind: 'radio:outage',
    weight: 2,
    estop: ['none'],
    strike(rover) {
      rover.radio.delay(Infinity);
      // The operator gives up before the link is back, so whatever moves the rover then is backlog.
      const outage = async () => {
        await sleep(4500);
        rover.operator.rest();
        await sleep(500);
        rover.radio.delay(0);
        await sleep(200);
      };
      return { effect: withoutBase(rover), lasted: outage(), end() {} };
    },
  },
];
