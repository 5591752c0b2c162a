import { shortWayDeg } from '@swervebus/vesc';
import { Leave } from '../dialogue.ts';
import { reading, steeredWheels, type Step } from '../step.ts';
import { steering } from './steering.ts';

/** Wheel degrees that a wheel may settle by while its motor is off. */
const MAX_SHIFT_DEG = 2;

/** With an angle division over 1, a VESC counts its encoder's turns only in RAM, and may wake up with another zero. */
export const power: Step = {
  id: 'power',
  label: 'Power',
  stance: 'lifted',
  needsSteering: true,
  async run({ dialogue, bench, draft, reopen }) {
    const wheels = steeredWheels(draft).map(({ steer }) => steer);
    await dialogue.ask({
      state: 'turn-aside',
      title: 'Does the zero survive a power cycle?',
      text: 'Leave each wheel steered well to one side, where a lost zero shows best. Then touch them no more.',
      choices: { done: 'They are turned aside' },
    });
    const before = wheels.map((steer) => ({ ...steer, deg: bench.read(steer.id).position_deg }));
    const wasOff = new Set<number>();
    await dialogue.ask({
      state: 'power-cycle',
      title: 'Switch the motor power off, and on again',
      text: 'Leave it off for a few seconds. If that would switch this computer off too, skip this step.',
      readings: () =>
        wheels.map(({ id }) =>
          reading(`VESC ${id}`, !bench.hears(id) ? 'off' : wasOff.has(id) ? 'back' : 'on', wasOff.has(id)),
        ),
      until() {
        for (const { id } of wheels) if (!bench.hears(id)) wasOff.add(id);
        return wheels.every(({ id }) => wasOff.has(id)) && bench.ids.every((id) => bench.hears(id))
          ? 'back'
          : undefined;
      },
    });

    const shifts = before.flatMap(({ id, deg, ratio }) => {
      const shift = Math.abs(shortWayDeg(bench.read(id).position_deg - deg)) * ratio;
      return shift > MAX_SHIFT_DEG ? `the zero of VESC ${id} moved by ${shift.toFixed(0)}° of its wheel` : [];
    });
    if (shifts.length === 0) return { notes: ['Every zero survived a power cycle'] };
    reopen(steering);
    await dialogue.ask({
      state: 'zero-lost',
      title: 'A zero did not survive',
      text: 'Use an absolute encoder on the steering axis, with an angle division of 1. Or always switch on with the wheels straight: do that now, find the zeros again, and skip this check.',
      doubt: `Unless a wheel was touched, ${shifts.join(', and ')}.`,
      choices: { again: 'Find the zeros again' },
    });
    throw new Leave(steering.id);
  },
};
