import { CORNERS, formatPath } from '@swervebus/messages';
import { buttonClashes } from './pad-buttons.ts';
import { motorChecks } from './motor-checks.ts';
import type { Config } from './schema.ts';
import type { Path } from './yaml/tree.ts';

/** Config values that are valid alone but conflict with each other. */
export interface Clash {
  /** The keys involved. It is reported at the first that the file sets. */
  readonly paths: readonly Path[];
  readonly message: string;
  /** The rover can still drive safely. */
  readonly warning?: boolean;
}

export function crossCheck(config: Config): Clash[] {
  return [
    ...sharedIds(config),
    ...steeringRange(config),
    ...ranges(config),
    ...buttonClashes(config),
    ...motorChecks(config),
  ];
}

interface Named {
  readonly path: Path;
  readonly value: number | string;
}

function repeats(all: readonly Named[], what: string): Clash[] {
  return all.flatMap((later) => {
    const first = all.find(({ value }) => value === later.value) ?? later;
    const message = `${formatPath(first.path)} and ${formatPath(later.path)} are both ${later.value}; ${what}`;
    return first === later ? [] : { paths: [later.path, first.path], message };
  });
}

function sharedIds({ drive, can }: Config): Clash[] {
  const isSwerve = drive.type === 'swerve';
  const modules = (isSwerve ? CORNERS : []).map((corner) => ({
    path: ['drive', 'modules', corner],
    ...drive.modules[corner],
  }));
  const wheels = (isSwerve ? [] : (['left', 'right'] as const)).flatMap((side) =>
    drive.differential[side].map((wheel, index) => ({
      path: ['drive', 'differential', side, index],
      ...wheel,
    })),
  );
  const key = (path: Path, name: string, value: number | string): Named => ({ path: [...path, name], value });
  const hostId = key(['can'], 'host_id', can.host_id);
  const ids = [
    ...[...modules, ...wheels].map(({ path, drive_id }) => key(path, 'drive_id', drive_id)),
    ...modules.map(({ path, steer_id }) => key(path, 'steer_id', steer_id)),
    ...can.motors.map(({ id }, index) => key(['can', 'motors', index], 'id', id)),
    hostId,
  ];
  const sensors = modules.map(({ path, steer_id, feedback_id }) =>
    feedback_id === undefined ? key(path, 'steer_id', steer_id) : key(path, 'feedback_id', feedback_id),
  );
  const joints = wheels.map(({ path, joint }) => key(path, 'joint', joint));
  return [
    ...repeats(ids, 'each node on the CAN bus needs its own id'),
    ...repeats([...sensors, hostId], 'each wheel needs its own position feedback').filter(({ paths }) =>
      paths.some((path) => path.includes('feedback_id')),
    ),
    ...repeats(joints, 'each wheel needs its own joint'),
  ];
}

function steeringRange({ drive }: Config): Clash[] {
  if (drive.type !== 'swerve') return [];
  const { min, center, max, ratio, travel_deg } = drive.steering;
  const keys = (...names: string[]): Path[] => names.map((name) => ['drive', 'steering', name]);
  if (center < min || center > max) {
    const message = `center (${center}) must lie between min (${min}) and max (${max})`;
    return [{ paths: keys(center < min ? 'min' : 'max', 'center'), message }];
  }
  const room = Math.min(center - min, max - center) * ratio + 1e-9;
  const needs = (deg: number): string =>
    `needs VESC positions up to ${Number((deg / ratio).toFixed(2))} either side of ${center}, outside the safe range ${min} to ${max}`;
  if (travel_deg > room) {
    const message = `a travel of ${travel_deg}° at a ratio of ${ratio} ${needs(travel_deg)}`;
    return [{ paths: keys('travel_deg', 'min', 'max', 'ratio', 'center'), message }];
  }
  return CORNERS.flatMap((corner): Clash | [] => {
    const shift = (drive.modules[corner].center ?? center) - center;
    if (min + shift < 0 || max + shift > 360) {
      const range = [min, max].map((end) => Number((end + shift).toFixed(2))).join(' to ');
      const message = `its safe range would be ${range}, and a VESC counts from 0 to 360; move its zero in VESC Tool`;
      return { paths: [['drive', 'modules', corner, 'center']], message };
    }
    const reach = travel_deg + Math.abs(drive.modules[corner].offset_deg);
    const message = `with this offset, full travel ${needs(reach)}; the wheel will not turn that far`;
    return reach > room
      ? { paths: [['drive', 'modules', corner, 'offset_deg']], message, warning: true }
      : [];
  });
}

function ranges({ safety, can }: Config): Clash[] {
  const atMost = <Key extends string>(
    path: Path,
    keys: Record<Key, number>,
    low: Key,
    high: Key,
  ): Clash[] => {
    const message = `${low} (${keys[low]}) must not be above ${high} (${keys[high]})`;
    return keys[low] > keys[high] ? [{ paths: [low, high].map((key) => [...path, key]), message }] : [];
  };
  return [
    ...atMost<'brake_current' | 'max_brake_current'>(
      ['safety'],
      safety,
      'brake_current',
      'max_brake_current',
    ),
    ...can.motors.flatMap((motor, index) =>
      atMost<'min_position' | 'max_position'>(
        ['can', 'motors', index],
        motor,
        'min_position',
        'max_position',
      ),
    ),
  ];
}
