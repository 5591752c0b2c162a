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
