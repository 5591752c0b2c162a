// Odometry and shaping against the true pose, in MuJoCo and in the built-in simulator. It runs in virtual time, so
// any machine gives the same figures.
import { bumpyCourse, FLAWED_IMUS, groundDrift } from '../ground/odometry-course.ts';
import { courseError, differentialCircle, sidewaysDrift, strafeReversals } from '../rigs/courses.ts';
import { against } from './figures.ts';

const SEEDS = [1, 2, 3, 4, 5];
const worst = (measure: (seed: number) => number): number => Math.max(...SEEDS.map((seed) => measure(seed)));

function row(figure: string, value: number, unit: string, goal: number = Infinity): void {
  const target = goal === Infinity ? '' : `${goal}${unit}`;
  console.log(`${figure.padEnd(66)}${target.padEnd(10)}${against(value, goal)}${target ? '' : unit}`);
}

console.log(`${`figure (worst of ${SEEDS.length} seeds)`.padEnd(66)}${'target'.padEnd(10)}measured`);
for (const [name, course] of Object.entries({ 'no IMU': () => ({}), ...FLAWED_IMUS })) {
  const runs = SEEDS.map((seed) => bumpyCourse(seed, course()));
  const most = (key: keyof (typeof runs)[number]): number => Math.max(...runs.map((run) => run[key]));
  row(`MuJoCo: error after 20 m of bumps, ${name}`, 100 * most('error'), '%', 0.7);
  row('  at its worst moment', 100 * most('worst'), '%');
  row('  drift of the parked heading', most('parkedDeg'), '°', 0.2);
}
row('MuJoCo: sideways drift at 1 m/s and 1 rad/s for 10 s', 100 * worst(groundDrift), ' cm', 5);
const noLead = { config: { drive: { shaping: { skew_lead_ms: 0 } } } };
row('  with skew_lead_ms 0', 100 * worst((seed) => groundDrift(seed, noLead)), ' cm');
row('odometry error on 20 m of strafing and turning', 100 * worst((seed) => courseError(seed)), '%', 0.5);
row('  with one module slipping by 30%', 100 * worst((seed) => courseError(seed, { slip: 0.3 })), '%', 2);
row(
  '  the same by plain least squares',
  100 * worst((seed) => courseError(seed, { slip: 0.3, rejectSlip: false })),
  '%',
);
row(
  '  on a harsh course with dragged wheels, and no slip',
  100 * worst((seed) => courseError(seed, { harsh: true })),
  '%',
);
row('    with a cheap gyro', 100 * worst((seed) => courseError(seed, { harsh: true, gyro: true })), '%', 2);
row('sideways drift at 1 m/s and 1 rad/s for 10 s, ideal modules', 100 * sidewaysDrift(), ' cm', 2);
row('  without correction', 100 * sidewaysDrift({ corrected: false }), ' cm');
row('  with motor lag and the default limits', 100 * sidewaysDrift({ ideal: false }), ' cm', 5);
row('    and skew_lead_ms 50', 100 * sidewaysDrift({ ideal: false, leadMs: 50 }), ' cm');
row(
  '  by field-oriented sticks, with the heading from odom',
  100 * sidewaysDrift({ input: 'sticks' }),
  ' cm',
);
row('    and skew_lead_ms 50', 100 * sidewaysDrift({ input: 'sticks', leadMs: 50 }), ' cm');
row(
  'wheel reversals in a strafe with ±3% noise, travel_deg 120',
  worst((seed) => strafeReversals(seed, 120)),
  '',
  0,
);
row(
  '  with travel_deg 90',
  worst((seed) => strafeReversals(seed, 90)),
  '',
);
row(
  'differential.yaml: gap left by a commanded 6.28 m circle',
  100 * worst((seed) => differentialCircle(seed).gap),
  ' cm',
  10,
);
row('  odometry error at its end', 100 * worst((seed) => differentialCircle(seed).odomGap), ' cm', 3);
