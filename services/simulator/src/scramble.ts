import type { Config } from '@swervebus/config';
import { CORNERS, type Corner } from '@swervebus/messages';

/** Properties of a rover that no config describes. */
export interface Quirks {
  /** Drive VESCs whose motors have no sensor, so they count nothing that a hand turns. */
  readonly sensorless: readonly number[];
  /** The steering has a worm gear, which no hand turns. */
  readonly selfLocking: boolean;
  /** Wheel degrees to either end stop. */
  readonly stopDeg: number;
  /** Where each wheel points at first: degrees, clockwise. */
  readonly startDeg: Readonly<Partial<Record<Corner, number>>>;
}

export const NO_QUIRKS: Quirks = { sensorless: [], selfLocking: false, stopDeg: 180, startDeg: {} };

const RATIOS = [2, 2.5, 3, 3.75, 4, 4, 5];
const FIRMWARE = ['5.03', '6.00', '6.02', '6.05', '6.06', '7.00'] as const;

/** Numbers from 0 up to 1 that follow from the seed alone: a Weyl sequence, mixed by multiplying and shifting. */
function randomFrom(seed: number): () => number {
  let state = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const once = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
    return ((twice ^ (twice >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** A rover as a team might first put it together. `truth` is the config that would be right for it. */
export function scramble(config: Config, seed: number): { truth: Config; quirks: Quirks } {
  const random = randomFrom(seed);
  const between = (low: number, high: number): number => low + (high - low) * random();
  const shuffled = <T>(items: readonly T[]): T[] =>
    items
      .map((item) => ({ item, rank: random() }))
      .toSorted((a, b) => a.rank - b.rank)
      .map(({ item }) => item);

  const truth = structuredClone(config);
  const { drive, can, simulator } = truth;
  const modules = drive.type === 'swerve' ? CORNERS.map((corner) => drive.modules[corner]) : [];
  const wheels =
    drive.type === 'swerve' ? modules : [...drive.differential.left, ...drive.differential.right];

  const own = [...wheels.map(({ drive_id }) => drive_id), ...modules.map(({ steer_id }) => steer_id)];
  const taken = [...own, can.host_id, ...can.motors.map(({ id }) => id)];
  const others = Array.from({ length: 120 }, (_, id) => id + 1).filter((id) => !taken.includes(id));
  const ids = shuffled(random() < 0.5 ? own : others);
  for (const wheel of wheels) Object.assign(wheel, { drive_id: ids.pop(), invert_drive: random() < 0.5 });
  for (const module of modules) {
    const center = between(60, 300);
    Object.assign(module, { steer_id: ids.pop(), invert_steer: random() < 0.5, center, offset_deg: 0 });
    delete module.feedback_id;
  }

  const size = between(0.9, 1.1);
  drive.steering.ratio = shuffled(RATIOS)[0] ?? drive.steering.ratio;
  drive.wheel_radius *= between(0.75, 1.3);
  drive.length *= size;
  drive.width *= size;
  if (drive.differential.wheel_separation) drive.differential.wheel_separation *= size;
  Object.assign(simulator, { factory_settings: true, firmware: shuffled(FIRMWARE), dual_boards: [] });

  const quirks: Quirks = {
    sensorless: wheels.filter(() => random() < 0.2).map(({ drive_id }) => drive_id),
    selfLocking: random() < 0.15,
    stopDeg: between(100, 115),
    startDeg: Object.fromEntries(CORNERS.map((corner) => [corner, between(-25, 25)])),
  };
  return { truth, quirks };
}
