import { sleep, swervebus } from '../../harness/index.ts';
import { Link } from '../link.ts';
import type { Fault, Strike } from './fault.ts';

const BADLY_FORMED = [
  '{"data":true,"reason":"person in the way"}',
  '{"data":true,"meta":{"t":"now"}}',
  '{"data":1}',
  '{"data":"true"}',
  '{data: true}',
  'true',
];

const nothing = (): Strike => ({ effect: 'flow', lasted: sleep(0), end() {} });

export const estopFaults: Fault[] = [
  { kind: 'estop', weight: 6, estop: ['before'], strike: nothing },
  {
    kind: 'estop:badly-formed',
    weight: 4,
    estop: ['before'],
    estopBy: (_rover, random) => ({ payload: random.pick(BADLY_FORMED) }),
    strike: nothing,
  },
  {
    kind: 'estop:other-pad',
    weight: 3,
    estop: ['before'],
    estopBy: (rover) => rover.plugOtherPad().then(() => 'other-pad'),
    strike: ({ otherPad }) => ({ ...nothing(), end: () => otherPad.unplug() }),
  },
  {
    kind: 'estop:held-up-release',
    weight: 3,
    estop: ['before'],
    async strike({ brokerPort, stack }) {
      const link = await new Link(brokerPort).open();
      const heldUp = link.holdUp('"data":false');
      const tool = swervebus(['estop', '--release'], {
        ...stack.variables,
        MQTT_URL: `mqtt://127.0.0.1:${link.port}`,
      });
      const overtake = async () => {
        const gaveUp = await Promise.race([heldUp, tool.exited.then(() => true)]);
        if (gaveUp) return `swervebus estop --release sent no release: ${tool.stderr}`;
        await stack.probe.client.publishAsync('rover/safety/estop', '{"data":true}', { qos: 1 });
        link.delay(0);
        await sleep(100);
      };
      return { effect: 'flow', lasted: overtake(), end: () => tool.stop().then(() => link.cut()) };
    },
  },
];
