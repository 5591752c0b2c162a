import { seeded } from '../rigs/virtual-rover.ts';

export type Vector = readonly [x: number, y: number, z: number];

export interface ImuModel {
  /** rad/s and m/s², in the sensor's own axes. The noise is one standard deviation of a sample. */
  readonly gyroBias: Vector;
  readonly gyroNoise: number;
  readonly accelBias: Vector;
  readonly accelNoise: number;
  /** Roll, pitch and yaw of the sensor on the body, in rad, as in a URDF. Face down is [π, 0, 0]. */
  readonly mounting: Vector;
  readonly hz: number;
}

/** One rover on one piece of ground. The product is told none of it. */
export interface Scenario {
  readonly seed: number;
  readonly massKg: number;
  /** A drive motor's speed at full duty with no load. */
  readonly freeErpm: number;
  /** Of one phase, with its wire and transistor. */
  readonly ohms: number;
  /** Hall sensors give the rotor's angle in steps of 60°. */
  readonly sensor: 'hall' | 'encoder';
  /** What a wheel's gears and rolling take, as a part of the weight on it. */
  readonly rollingFriction: number;
  readonly slopeDeg: number;
  /** Which way is uphill, counter-clockwise from where the rover first faces. */
  readonly uphillDeg: number;
  readonly grip: number;
  /** From the lowest hollow to the highest top. Bumps reach 15 m each way from the start. */
  readonly bumpsM: number;
  readonly steerLagMs: number;
  readonly statusFrames: readonly number[];
  readonly statusHz: number;
  /** A status frame arrives up to this late. */
  readonly statusJitterMs: number;
  readonly hasMotorThermometer: boolean;
  /** The left wheels' VESCs have Invert Motor Direction set. */
  readonly leftInverted: boolean;
  readonly imu: ImuModel;
}

export type ScenarioDraft = Partial<Omit<Scenario, 'imu' | 'seed'>> & { readonly imu?: Partial<ImuModel> };

export const [SLOWEST_MOTOR, FASTEST_MOTOR] = [9000, 36_000];

/** A rover that the seed picks, on flat and smooth ground unless `draft` says otherwise. */
export function scenario(seed: number, draft: ScenarioDraft = {}): Scenario {
  const random = seeded(seed);
  const between = (low: number, high: number) => low + (high - low) * random();
  const within = (most: number): Vector => [between(-most, most), between(-most, most), between(-most, most)];
  const picked = SLOWEST_MOTOR * (FASTEST_MOTOR / SLOWEST_MOTOR) ** random();
  const freeErpm = draft.freeErpm ?? picked;
  return {
    seed,
    massKg: between(35, 65),
    freeErpm,
    // The same motor wound for twice the speed has a quarter of the resistance.
    ohms: 0.002 + between(0.03, 0.07) * (12_000 / freeErpm) ** 2,
    sensor: random() < 0.5 ? 'hall' : 'encoder',
    rollingFriction: between(0.015, 0.04),
    slopeDeg: 0,
    uphillDeg: 0,
    grip: between(0.6, 1),
    bumpsM: 0,
    steerLagMs: between(30, 80),
    statusFrames: [1, 4, 5],
    statusHz: 50,
    statusJitterMs: between(0, 6),
    hasMotorThermometer: false,
    leftInverted: false,
    ...draft,
    imu: {
      gyroBias: within(0.01),
      gyroNoise: between(0.001, 0.004),
      accelBias: within(0.1),
      accelNoise: between(0.02, 0.06),
      mounting: [0, 0, 0],
      hz: 50,
      ...draft.imu,
    },
  };
}

/** Normally distributed, by the Box-Muller transform. */
export function gaussian(random: () => number): number {
  return Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
}
