import { sleep, type Process } from '../../harness/index.ts';
import { floodRosbridge } from '../../ros/bulk.ts';
import { bareClient } from '../../ros/roslib.ts';
import type { Rover } from '../rover.ts';
import type { Fault } from './fault.ts';

const PATIENCE_MS = 15_000;

const urlOf = ({ rosbridgePort }: Rover): string => `ws://127.0.0.1:${rosbridgePort}`;

/** Resolves to what went wrong, if anything did. */
function flowing(flooder: Process): Promise<string | void> {
  return flooder.printed(/flowing/, PATIENCE_MS).then(
    () => sleep(300),
    () => `no bulk data came through rosbridge: ${flooder.stdout}`,
  );
}

/** What a fault has started before its e-stop. */
let started: { flooder: Process; close: () => void } | undefined;

export const rosFaults: Fault[] = [
  {
    kind: 'ros:bulk',
    weight: 2,
    estop: ['none', 'during'],
    strike(rover) {
      const flooder = floodRosbridge(urlOf(rover));
      return { effect: 'flow', lasted: flowing(flooder), end: () => flooder.stop() };
    },
  },
  {
    kind: 'ros:estop-behind-bulk',
    weight: 2,
    estop: ['before'],
    async estopBy(rover) {
      const url = urlOf(rover);
      const button = await bareClient(url);
      started = { flooder: floodRosbridge(url), close: () => button.socket.terminate() };
      await flowing(started.flooder);
      return () => button.send({ op: 'publish', topic: '/safety/estop', msg: { data: true } });
    },
    strike() {
      const { flooder, close } = started!;
      return { effect: 'flow', lasted: flowing(flooder), end: () => flooder.stop().then(close) };
    },
  },
];
