import { STILL, type Point, type Twist } from './pose.ts';
import { velocityAt, type ModuleState } from './swerve.ts';

/** What one module measured, and where it sits. With distances for speeds, a fit gives a displacement. */
export type ModuleReading = ModuleState & Point;

function velocityOf({ speed, angle }: ModuleState): Point {
  return { x: speed * Math.cos(angle), y: speed * Math.sin(angle) };
}

function mean(points: readonly Point[]): Point {
  const sum = points.reduce((a, b) => ({ x: a.x + b.x, y: a.y + b.y }), { x: 0, y: 0 });
  return { x: sum.x / points.length, y: sum.y / points.length };
}

/**
 * The rigid motion that is closest to the readings, by least squares. About the modules' centroid, travel and
 * turning are independent, so no matrix is needed. One module alone shows no turning.
 */
export function fitTwist(readings: readonly ModuleReading[]): Twist {
  if (readings.length === 0) return STILL;
  const centre = mean(readings);
  let moment = 0;
  let inertia = 0;
  for (const reading of readings) {
    const [x, y] = [reading.x - centre.x, reading.y - centre.y];
    const velocity = velocityOf(reading);
    moment += x * velocity.y - y * velocity.x;
    inertia += x * x + y * y;
  }
  const wz = inertia > 0 ? moment / inertia : 0;
  const travel = mean(readings.map(velocityOf));
  return { vx: travel.x + wz * centre.y, vy: travel.y - wz * centre.x, wz };
}

/** What a module measured beyond what the body's motion explains. */
export function residual(twist: Twist, reading: ModuleReading): Point {
  const [measured, expected] = [velocityOf(reading), velocityAt(twist, reading)];
  return { x: measured.x - expected.x, y: measured.y - expected.y };
}

/** The root mean square of the residuals: 0 for readings that are one rigid motion. */
export function misfit(readings: readonly ModuleReading[]): number {
  const twist = fitTwist(readings);
  const squares = readings.map((reading) => residual(twist, reading)).map(({ x, y }) => x * x + y * y);
  return Math.sqrt(squares.reduce((a, b) => a + b, 0) / Math.max(1, readings.length));
}

/** A module is the outlier only if its error is this many times that of the other modules. */
const CLEAR_MARGIN = 4;

/**
 * The one module that is more than `tolerance` from a motion on which the others agree. It takes four modules: of
 * three, any two nearly always agree.
 */
export function findOutlier<R extends ModuleReading>(
  readings: readonly R[],
  tolerance: number,
): R | undefined {
  if (readings.length < 4) return undefined;
  const best = readings
    .map((suspect) => ({ suspect, others: readings.filter((reading) => reading !== suspect) }))
    .map((trial) => ({ ...trial, spread: misfit(trial.others) }))
    .reduce((a, b) => (b.spread < a.spread ? b : a));
  const { x, y } = residual(fitTwist(best.others), best.suspect);
  return Math.hypot(x, y) > Math.max(tolerance, CLEAR_MARGIN * best.spread) ? best.suspect : undefined;
}

/** The sum of one module's displacements, as a single reading. */
export function sumStates(states: readonly ModuleState[]): ModuleState {
  const { x, y } = mean(states.map(velocityOf));
  return { speed: Math.hypot(x, y) * states.length, angle: Math.atan2(y, x) };
}
