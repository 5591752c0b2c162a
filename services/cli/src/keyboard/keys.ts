import type { ros } from '@swervebus/messages';

export interface Speeds {
  /** m/s */
  readonly speed: number;
  /** rad/s */
  readonly turn: number;
}

/** Forward, left, up and counter-clockwise, each −1, 0 or 1. */
export type Direction = readonly [x: number, y: number, z: number, yaw: number];

export const SPEED_RANGE = { min: 0.01, max: 10 };

/** The keys of teleop_twist_keyboard, and the arrows. */
export const MOVES: ReadonlyMap<string, Direction> = new Map<string, Direction>([
  ['u', [1, 0, 0, 1]],
  ['i', [1, 0, 0, 0]],
  ['o', [1, 0, 0, -1]],
  ['j', [0, 0, 0, 1]],
  ['l', [0, 0, 0, -1]],
  ['m', [-1, 0, 0, -1]],
  [',', [-1, 0, 0, 0]],
  ['.', [-1, 0, 0, 1]],
  ['U', [1, 1, 0, 0]],
  ['I', [1, 0, 0, 0]],
  ['O', [1, -1, 0, 0]],
  ['J', [0, 1, 0, 0]],
  ['L', [0, -1, 0, 0]],
  ['M', [-1, 1, 0, 0]],
  ['<', [-1, 0, 0, 0]],
  ['>', [-1, -1, 0, 0]],
  ['t', [0, 0, 1, 0]],
  ['b', [0, 0, -1, 0]],
  ['up', [1, 0, 0, 0]],
  ['down', [-1, 0, 0, 0]],
  ['left', [0, 0, 0, 1]],
  ['right', [0, 0, 0, -1]],
  ['shift-up', [1, 0, 0, 0]],
  ['shift-down', [-1, 0, 0, 0]],
  ['shift-left', [0, 1, 0, 0]],
  ['shift-right', [0, -1, 0, 0]],
]);

const FACTORS: ReadonlyMap<string, Speeds> = new Map([
  ['q', { speed: 1.1, turn: 1.1 }],
  ['z', { speed: 0.9, turn: 0.9 }],
  ['w', { speed: 1.1, turn: 1 }],
  ['x', { speed: 0.9, turn: 1 }],
  ['e', { speed: 1, turn: 1.1 }],
  ['c', { speed: 1, turn: 0.9 }],
]);

export const KEYS_HELP = `  Drive         Strafe (Shift)    q z  all speeds up, down
  u  i  o       U  I  O           w x  linear speed only
  j  k  l       J  K  L           e c  turning only
  m  ,  .       M  <  >           Space  e-stop     Ctrl-C  quit

Hold a key or an arrow to drive. Letting go, or any other key, stops.`;

export function speedsAfter(key: string, speeds: Speeds): Speeds {
  const factors = FACTORS.get(key);
  if (!factors) return speeds;
  const scaled = (name: keyof Speeds): number =>
    Math.min(SPEED_RANGE.max, Math.max(SPEED_RANGE.min, speeds[name] * factors[name]));
  return { speed: scaled('speed'), turn: scaled('turn') };
}

export function twistAt([x, y, z, yaw]: Direction, { speed, turn }: Speeds): ros.Twist {
  return { linear: { x: x * speed, y: y * speed, z: z * speed }, angular: { x: 0, y: 0, z: yaw * turn } };
}
