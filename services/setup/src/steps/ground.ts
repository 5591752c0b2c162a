import { maxWheelSpeed, setupSpeeds, wheelsOf } from '@swervebus/config';
import { reading, rounded, whyNotDone, type Outcome, type Session, type Step } from '../step.ts';
import { Gyro } from './gyro.ts';
import { measureScale } from './measure.ts';
import { metresPerCount, onTheSpot, straightAhead, type Course } from './rolls.ts';

const [RUN_M, SHORTEST_RUN_M, BRAKING_RUN_M] = [2, 0.5, 1];
const [LINING_UP_RAD, SHORTEST_SPIN_DEG] = [0.05, 180];
const DEG_PER_RAD = 180 / Math.PI;
/** The fraction by which the IMU's turn may differ from the user's measurement. */
const IMU_TOLERANCE = 0.05;

/** Call this before the user marks the floor: steering shifts the rover, and on many modules turns the drive motors. */
async function pointWheels({ dialogue, bench }: Session, course: Course): Promise<void> {
  const move = { ...course.move(1, 0), drive: [] };
  if (move.steer.length === 0) return;
  const press = bench.nextPress();
  await dialogue.ask({
    state: 'point-wheels',
    title: 'Point the wheels',
    text: 'Keep hands and feet clear, and hold the button until the wheels have steered.',
    holds: [{ id: 'run', label: 'Point the wheels', move }],
    until: () => (press()?.end === 'done' ? 'pointed' : undefined),
  });
}

export const distance: Step = {
  id: 'distance',
  label: 'Distance',
  stance: 'ground',
  rolls: true,
  outdates: ['spin', 'braking'],
  async run(session) {
    const { draft, bench } = session;
    const course = straightAhead(draft);
    await pointWheels(session, course);
    const scale = await measureScale(session, {
      question: {
        state: 'distance',
        title: 'Measure a straight run',
        text: `Mark the floor at the rover's front. Hold the button, and it drives about ${RUN_M} m ahead. Then measure from the mark.`,
        gesture: 'ahead',
        holds: [{ id: 'run', label: 'Drive ahead', move: course.move(RUN_M, setupSpeeds(draft).slow) }],
        number: 'm',
      },
      counted: course.mark(bench),
      least: SHORTEST_RUN_M,
      suspects: 'drive.wheel_radius, drive.gear_ratio or drive.pole_pairs is far off',
    });
    const radius = Number((draft.drive.wheel_radius * scale).toPrecision(4));
    return {
      changes: { 'drive.wheel_radius': radius },
      notes: [`The wheels roll with a radius of ${radius} m`],
    };
  },
};

export const spin: Step = {
  id: 'spin',
  label: 'Spin',
  stance: 'ground',
  rolls: true,
  async run(session) {
    const { context, draft, bench } = session;
    const course = onTheSpot(draft);
    await pointWheels(session, course);
    const { slow } = setupSpeeds(draft);
    const counted = course.mark(bench);
    const gyro = new Gyro(context, () => bench.isStill);
    const scale = await measureScale(session, {
      question: {
        state: 'spin',
        title: 'Measure a turn on the spot',
        text: 'Mark the floor along one side of the rover. Hold Spin for about one turn to the left, and line it up with the mark again: that is 360.',
        gesture: 'spin',
        holds: [
          { id: 'run', label: '↺ Spin', move: course.move(2 * Math.PI, slow) },
          { id: 'left', label: '↺ A little', move: course.move(LINING_UP_RAD, slow) },
          { id: 'right', label: '↻ A little', move: course.move(-LINING_UP_RAD, slow) },
        ],
        number: 'degrees',
      },
      counted: () => counted() * DEG_PER_RAD,
      least: SHORTEST_SPIN_DEG,
      suspects: "the wheels skid a lot, or the rover's size in the config is far off",
    }).finally(() => gyro.stop());

    const { length, width, differential, type } = draft.drive;
    const sizes =
      type === 'swerve'
        ? { 'drive.length': length, 'drive.width': width }
        : { 'drive.differential.wheel_separation': differential.wheel_separation ?? width };
    const scaled = Object.entries(sizes).map(([key, metres]) => [key, rounded(metres / scale, 3)] as const);
    const imu = await judgeImu(session, gyro, counted() * scale);
    return {
      changes: { ...Object.fromEntries(scaled), ...imu.changes },
      notes: [
        `It turns as if ${scaled.map(([key, metres]) => `${key} were ${metres} m`).join(' and ')}`,
        ...imu.notes,
      ],
    };
  },
};

async function judgeImu({ dialogue }: Session, gyro: Gyro, turnedRad: number): Promise<Outcome> {
  const turn = gyro.turn();
  if (!turn) return { notes: ['No IMU was heard'] };
  const degrees = (rad: number): string => `${(rad * DEG_PER_RAD).toFixed(0)}°`;
  const seen = `The IMU turned ${degrees(turn.rad)} about its ${turn.axis} axis`;
  if (Math.abs(turn.rad / turnedRad - 1) <= IMU_TOLERANCE) return { notes: [`${seen}, which agrees`] };
  const { choice } = await dialogue.ask({
    state: 'doubt-imu',
    title: 'The IMU disagrees',
    text: 'If your figure was wrong, repeat this step. Otherwise check that the IMU is fixed to the body and sends rad/s.',
    doubt: `${seen}, and you measured ${degrees(turnedRad)}.`,
    choices: { keep: 'Keep the IMU', off: 'Do not use the IMU' },
  });
  return {
    changes: choice === 'off' ? { 'odometry.use_imu': false } : {},
    notes: [`${seen}, which does NOT agree`],
  };
}

export const braking: Step = {
  id: 'braking',
  label: 'Braking',
  stance: 'ground',
  rolls: true,
  async run({ dialogue, bench, draft }) {
    const ids = wheelsOf(draft).map(({ drive }) => drive.id);
    const move = straightAhead(draft).move(BRAKING_RUN_M, setupSpeeds(draft).fast);
    const mean = (values: number[]): number => values.reduce((a, b) => a + Math.abs(b), 0) / values.length;
    // Six counts to an electrical turn.
    const speedOf = (erpms: number[]): number => (mean(erpms) / 10) * metresPerCount(draft);
    for (let doubt: string | undefined; ;) {
      const press = bench.nextPress();
      await dialogue.ask({
        state: 'braking',
        title: 'Measure the stopping distance',
        text: `Hold the button. The rover drives ${BRAKING_RUN_M} m ahead at about half its top speed, and brakes by itself.`,
        doubt,
        gesture: 'ahead',
        holds: [{ id: 'run', label: 'Drive and brake', move }],
        readings() {
          const erpms = ids.map((id) => (bench.hears(id) ? bench.read(id).erpm : 0));
          return [reading('speed', `${speedOf(erpms).toFixed(2)} m/s`)];
        },
        until: () => (press() && bench.isStill ? 'stands' : undefined),
      });
      const report = press();
      doubt = whyNotDone(report);
      if (report?.end !== 'done') continue;
      const atBrake = (report.at_end ?? []).filter(({ id }) => ids.includes(id));
      const speed = speedOf(atBrake.map(({ erpm }) => erpm));
      const metres =
        mean(atBrake.map(({ id, counts }) => bench.read(id).counts - counts)) * metresPerCount(draft);
      const top = maxWheelSpeed(draft);
      const worst = metres * (top / speed) ** 2 + (top * draft.safety.command_timeout_ms) / 1000;
      return {
        notes: [
          `From ${speed.toFixed(2)} m/s the wheels stopped in ${metres.toFixed(2)} m; a skid is not counted`,
          `After a lost link at its top speed of ${top.toFixed(2)} m/s, expect ${worst.toFixed(2)} m or more`,
        ],
      };
    }
  },
};
