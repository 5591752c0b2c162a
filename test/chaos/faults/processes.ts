import { sleep } from '../../harness/index.ts';
import { BYSTANDERS, COMMAND_PATH, type Rover } from '../rover.ts';
import { lasting, type EstopTiming, type Fault, type Strike } from './fault.ts';

/** An e-stop cannot be sent through a broker that is out. */
const ESTOP_BEFORE: EstopTiming[] = ['none', 'none', 'before'];

function without(service: string, { operator }: Rover): Strike['effect'] {
  if (service === 'can-driver') return 'blind';
  const needed = service === 'gamepad' ? operator.input === 'pad' : COMMAND_PATH.includes(service);
  return needed ? 'brake' : 'flow';
}

function serviceFaults(service: string): Fault[] {
  const common = {
    weight: COMMAND_PATH.includes(service) ? 8 : 1,
    estop: service === 'broker' ? ESTOP_BEFORE : undefined,
    input: service === 'gamepad' ? ('pad' as const) : undefined,
  };
  const kill: Fault['strike'] = (rover, random) => {
    rover.process(service).signal('SIGKILL');
    const end = () => rover.run(service);
    return { ...lasting(without(service, rover), random), end, disarms: service === 'gamepad' };
  };
  const freeze: Fault['strike'] = (rover, random) => {
    rover.process(service).signal('SIGSTOP');
    return {
      ...lasting(without(service, rover), random),
      end: () => rover.process(service).signal('SIGCONT'),
      // A driver that slept cannot vouch for what the VESCs did meanwhile.
      mayLose: service === 'can-driver',
    };
  };
  return [
    { ...common, kind: `kill:${service}`, strike: kill },
    { ...common, kind: `freeze:${service}`, strike: freeze },
  ];
}

/** A freeze of about the length of the time-outs, where their edges are. */
const stutter: Fault = {
  kind: 'freeze:briefly',
  weight: 10,
  estop: ESTOP_BEFORE,
  strike(rover, random) {
    const service = random.pick(COMMAND_PATH);
    rover.process(service).signal('SIGSTOP');
    return {
      effect: service === 'can-driver' ? 'blind' : 'either',
      lasted: sleep(random.between(50, 350)),
      end: () => rover.process(service).signal('SIGCONT'),
    };
  },
};

export const processFaults: Fault[] = [...[...COMMAND_PATH, ...BYSTANDERS].flatMap(serviceFaults), stutter];
