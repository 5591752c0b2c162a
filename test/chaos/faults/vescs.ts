import { DRIVE_IDS, sleep, STEER_IDS } from '../../harness/index.ts';
import type { Random } from '../random.ts';
import type { Rover } from '../rover.ts';
import { EVERY_VESC, lasting, type Fault, type Strike } from './fault.ts';

const UNTIL_CLEARED_MS = 60_000;

/** Strikes one VESC, or all. Meanwhile someone turns a wheel whose steering has gone limp. */
function disable(rover: Rover, random: Random, type: string, id?: number): Strike {
  const loses = id === undefined ? EVERY_VESC : [id];
  const limp = loses.filter((each) => STEER_IDS.includes(each));
  rover.simulate({ type, id, duration_ms: UNTIL_CLEARED_MS });
  if (limp.length > 0)
    rover.simulate({ type: 'move_by_hand', id: random.pick(limp), value: random.pick([-15, 15]) });
  return { ...lasting('wheel', random), end: () => rover.simulate({ type: 'clear' }), loses };
}

export const vescFaults: Fault[] = [
  ...['reboot', 'silence', 'fault'].map((type): Fault => ({
    kind: `vesc:${type}`,
    weight: 4,
    strike: (rover, random) => disable(rover, random, type, random.pick(EVERY_VESC)),
  })),
  {
    kind: 'vesc:kill-switch',
    weight: 4,
    strike: (rover, random) => disable(rover, random, 'kill_switch', random.pick([undefined, ...STEER_IDS])),
  },
  {
    kind: 'vesc:zero-shift',
    weight: 3,
    strike(rover, random) {
      const id = random.pick(STEER_IDS);
      const reboot = (duration_ms: number) => rover.simulate({ type: 'reboot', id, duration_ms });
      rover.simulate({ type: 'zero_shift', id, value: random.pick([-160, 140]) });
      reboot(700);
      // Letting go and pushing again must not help while it reads so.
      const tryAgain = async () => {
        await sleep(800);
        await sleep(100, rover.operator.rest());
        await sleep(200, rover.operator.drive());
      };
      const end = () => (rover.simulate({ type: 'clear' }), reboot(100), sleep(150));
      return { effect: 'wheel', lasted: tryAgain(), end, loses: [id] };
    },
  },
  {
    kind: 'vesc:foreign-sender',
    weight: 2,
    strike(rover, random) {
      const id = random.pick(DRIVE_IDS);
      rover.simulate({ type: 'foreign_sender', id, value: 1000 });
      const warns = (warning: string) => /another|else/i.test(warning) && warning.includes(`${id}`);
      return {
        effect: 'either',
        lasted: sleep(200),
        says: { what: `that someone else commands ${id}`, test: ({ warnings }) => warnings.some(warns) },
        end: () => rover.simulate({ type: 'clear' }),
      };
    },
  },
  { kind: 'power:cycle', weight: 6, strike: (rover, random) => disable(rover, random, 'power_off') },
  {
    kind: 'power:cycle-latched',
    weight: 3,
    estop: ['before', 'during'],
    strike: (rover, random) => disable(rover, random, 'power_off'),
  },
  {
    kind: 'power:driver-restart',
    weight: 4,
    estop: ['none'],
    strike(rover, random) {
      const strike = disable(rover, random, 'power_off');
      // If power returns first, the new driver sees no sign of the stop.
      const powerFirst = random.chance(0.5);
      const end = async () => {
        await rover.process('can-driver').stop();
        if (powerFirst) strike.end();
        await rover.run('can-driver');
        if (!powerFirst) strike.end();
      };
      return { ...strike, end, endsBlind: true };
    },
  },
];
