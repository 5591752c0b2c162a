import { countsPerTurn, wheelsOf, type Config, type Wheel } from '@swervebus/config';
import type { SetupMove } from '@swervebus/messages';
import { radToWheelDeg, steeringPosition } from '@swervebus/vesc';
import type { Bench } from '../bench.ts';
import { signOf } from '../step.ts';

/** How each wheel points and rolls for one motion of the body. */
export interface Course {
  /** A held-button move of `amount` m or rad (negative is backward), with the fastest wheel at `erpm`. */
  move(amount: number, erpm: number): SetupMove & { type: 'roll' };
  /** Returns a function that gives the metres or radians since now, by the tachometers and the config. */
  mark(bench: Bench): () => number;
}

interface Aim {
  /** rad, counter-clockwise. */
  readonly heading: number;
  /** m that the wheel rolls forward for each unit of the body's motion. */
  readonly rate: number;
}

export function metresPerCount(config: Config): number {
  return (2 * Math.PI * config.drive.wheel_radius) / countsPerTurn(config);
}

export function straightAhead(config: Config): Course {
  return course(config, () => ({ heading: 0, rate: 1 }));
}

/** Counter-clockwise. */
export function onTheSpot(config: Config): Course {
  return course(config, ({ x, y, steer }) =>
    steer ? { heading: Math.atan(-x / y), rate: -Math.sign(y) * Math.hypot(x, y) } : { heading: 0, rate: -y },
  );
}

function course(config: Config, aimOf: (wheel: Wheel) => Aim): Course {
  const wheels = wheelsOf(config).map((wheel) => {
    const { heading, rate } = aimOf(wheel);
    return { ...wheel, heading, countsPerUnit: (signOf(wheel.drive) * rate) / metresPerCount(config) };
  });
  const most = Math.max(...wheels.map(({ countsPerUnit }) => Math.abs(countsPerUnit)));
  return {
    move: (amount, erpm) => ({
      type: 'roll',
      steer: wheels.flatMap(({ steer, heading }) => {
        if (!steer) return [];
        const { id, center } = steer;
        return { id, center, offset: steeringPosition(radToWheelDeg(heading), steer) - center };
      }),
      drive: wheels.map(({ drive, countsPerUnit }) => ({
        id: drive.id,
        erpm: Math.sign(amount) * erpm * (countsPerUnit / most),
      })),
      counts: Math.abs(amount) * most,
    }),
    mark(bench) {
      const since = bench.mark();
      return () =>
        wheels.reduce((sum, { drive, countsPerUnit }) => sum + since(drive.id).counts / countsPerUnit, 0) /
        wheels.length;
    },
  };
}
