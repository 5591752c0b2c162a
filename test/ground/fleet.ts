import { onTestFinished } from 'vitest';
import { GroundRover, type RoverOptions } from './rover.ts';
import { FASTEST_MOTOR, scenario, SLOWEST_MOTOR, type ScenarioDraft } from './scenario.ts';

/** GROUND_SEEDS=20 tries more rovers, each for the whole minute. GROUND_FIGURES=1 prints each figure. */
const COUNT = Number(process.env.GROUND_SEEDS ?? 3);
export const SEEDS = Array.from({ length: COUNT }, (_, index) => index + 1);

/** The first two have the slowest motor and the fastest. */
const BY_SEED: Record<number, ScenarioDraft> = {
  1: { freeErpm: SLOWEST_MOTOR },
  2: { freeErpm: FASTEST_MOTOR },
};

/** A rover for one test, with no odometry. Every third has slow status frames and inverted VESCs. */
export function roverFor(seed: number, draft: ScenarioDraft = {}, options: RoverOptions = {}): GroundRover {
  const own = { statusHz: seed % 3 === 0 ? 30 : 50, leftInverted: seed % 3 === 0, ...BY_SEED[seed] };
  const rover = new GroundRover(scenario(seed, { ...own, ...draft }), { actors: [], ...options });
  onTestFinished(() => rover.close());
  return rover;
}

export function figure(name: string, value: number): number {
  if (process.env.GROUND_FIGURES) console.log(`figure: ${name}: ${value.toFixed(4)}`);
  return value;
}

/** The highest that something gets while `run` runs. */
export function peak(rover: GroundRover, of: () => number, run: () => void): number {
  let most = -Infinity;
  rover.world.onStep = () => (most = Math.max(most, of()));
  run();
  rover.world.onStep = undefined;
  return most;
}

/** The kinds of command that the drive motors have had since a time. */
export function controlsSince({ sent }: GroundRover, since: number): string[] {
  const controls = sent.filter(({ id, at }) => id % 2 === 0 && at >= since).map(({ control }) => control);
  return [...new Set(controls)].toSorted();
}

export const warningsOf = (rover: GroundRover) => [...rover.warnings.keys()].join('\n');
