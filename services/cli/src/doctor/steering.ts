import { outOfRangeText, isPlausible, motorSpecs } from '@swervebus/can-driver';
import type { Config } from '@swervebus/config';
import type { Survey } from '../survey.ts';
import { fail, ok, type Finding } from './finding.ts';

/** The position that each VESC reports, in its own degrees, from the CAN driver's diagnostics. */
export function positionsIn({ diagnostics }: Survey): Map<number, number> {
  const positions = new Map<number, number>();
  for (const { name, values } of diagnostics) {
    const id = /^vesc\/(\d+)$/.exec(name)?.[1];
    const deg = values.find(({ key }) => key === 'position_deg')?.value;
    if (id !== undefined && deg !== undefined) positions.set(Number(id), Number(deg));
  }
  return positions;
}

/** Shows where the steering and every other joint with ends stands, and fails on one that is out of range. */
export function checkSteering(positions: ReadonlyMap<number, number>, config: Config): Finding[] {
  const readings = motorSpecs(config).flatMap((spec) => {
    const deg = positions.get(spec.id);
    return spec.travel && deg !== undefined ? { spec, deg, plausible: isPlausible(spec, deg) } : [];
  });
  const good = readings
    .filter(({ plausible }) => plausible)
    .map(({ spec, deg }) => `${spec.corner ?? spec.name} ${Math.round(deg)}°`);
  const wrong = readings
    .filter(({ plausible }) => !plausible)
    .map(({ spec, deg }) => {
      const text = outOfRangeText(spec, deg);
      const colon = text.lastIndexOf(': ');
      return fail('steering', text.slice(0, colon), text.slice(colon + 2));
    });
  return [...(good.length > 0 ? [ok('steering', good.join(', '))] : []), ...wrong];
}
