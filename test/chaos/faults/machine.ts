import { sleep, until } from '../../harness/index.ts';
import { COMMAND_PATH } from '../rover.ts';
import { lasting, type Fault } from './fault.ts';

const SAVE_MS = 1000;

export const machineFaults: Fault[] = [
  {
    kind: 'clock',
    weight: 6,
    strike(rover, random) {
      const victim = rover.process(random.pick(COMMAND_PATH));
      victim.signal('SIGUSR2');
      // Services look at the time of day once a second.
      const lasted = victim.printed(/the clock has stepped/).then(() => sleep(1050));
      return { effect: 'flow', lasted, end: () => (victim.signal('SIGUSR2'), sleep(100)) };
    },
  },
  {
    kind: 'disk:full',
    weight: 4,
    estop: ['none', 'during'],
    async strike({ disk }, random) {
      await disk.fill();
      return { ...lasting('flow', random), end: () => disk.free() };
    },
  },
  {
    kind: 'disk:full-restart',
    weight: 2,
    estop: ['during'],
    async strike(rover, random) {
      await rover.disk.fill();
      // As in a power cut, only the disk is left to remember the e-stop.
      const keepers = ['broker', 'can-driver'];
      const isSaved = () => /"estop": ?true/.test(rover.disk.read('rover/can-driver.json'));
      const end = async () => {
        // No program remembers what it had no time to write. If it never writes, the checker will see it drive.
        await until(isSaved, 'the e-stop to be saved', SAVE_MS).catch(() => {});
        await Promise.all(keepers.map((service) => rover.process(service).stop()));
        await Promise.all(keepers.map((service) => rover.run(service)));
        await rover.disk.free();
      };
      return { ...lasting('flow', random), end, endsBlind: true };
    },
  },
];
