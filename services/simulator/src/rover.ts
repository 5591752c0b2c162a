// Builds the machine from the config's raw numbers. It uses neither wheelsOf nor the conversions in libs/vesc and
// libs/kinematics, so that a wrong sign or factor in those makes the simulated rover go the wrong way.
import type { Config } from '@swervebus/config';
import type { Corner } from '@swervebus/messages';
import { Board } from './board.ts';
import { Motor, type MotorModel } from './motor.ts';
import { NO_QUIRKS, type Quirks } from './scramble.ts';
import { Vesc } from './vesc.ts';

/** One way in which a wheel turns. */
export interface Axis {
  readonly vesc: Vesc;
  /** Degrees of the wheel, forward or clockwise, for one degree of the motor's shaft. */
  readonly wheelPerShaft: number;
}

export interface Wheel {
  readonly corner: Corner;
  readonly rolling: Axis;
  readonly steering?: Axis;
  readonly x: number;
  readonly y: number;
  readonly drive: Vesc;
  /** Metres rolled for one degree of the motor's shaft. */
  readonly metresPerDeg: number;
  /** rad, counter-clockwise from forward. */
  heading(): number;
}

export interface Rover {
  readonly vescs: ReadonlyMap<number, Vesc>;
  readonly wheels: readonly Wheel[];
}

/** Signs of x (forward) and y (left). */
const CORNERS = [
  ['FL', 1, 1],
  ['FR', 1, -1],
  ['BL', -1, 1],
  ['BR', -1, -1],
] as const;

/** On a rover of `USUAL_KG`, 10 A takes a motor to or from full speed in a quarter of a second. */
const [FULL_SPEEDS_PER_AMP_SECOND, USUAL_KG] = [0.4, 50];
const ROLLING_FRICTION_A = 0.4;
const STEERING_FRICTION_A = 6;
const ARM_DEG_PER_S = 720;

/** Returns a function that gives each VESC's board. Boards get the firmware releases in rotation. */
function boardsOf(config: Config): (id: number) => Board {
  const { firmware, dual_boards } = config.simulator;
  const boards = new Map<number, Board>();
  return (id) => {
    const first = dual_boards.includes(id - 1) ? id - 1 : id;
    const release = firmware[boards.size % firmware.length] ?? '6.05';
    const board = boards.get(first) ?? new Board(first, release, config);
    boards.set(first, board);
    return board;
  };
}

export function buildRover(config: Config, quirks: Quirks = NO_QUIRKS): Rover {
  const { drive, can, simulator } = config;
  const vescs = new Map<number, Vesc>();
  const boardOf = boardsOf(config);
  const add = (id: number, fullErpm: number, own: Partial<MotorModel> = {}): Vesc => {
    const motor = new Motor({
      polePairs: drive.pole_pairs,
      // So that drive.max_duty and drive.max_rpm mean the same speed, short of the firmware's cap on duty.
      erpmPerVolt: fullErpm / Math.min(drive.max_duty, 0.9) / simulator.battery_v,
      accelerationPerAmp: fullErpm * FULL_SPEEDS_PER_AMP_SECOND,
      frictionAmps: ROLLING_FRICTION_A,
      speedLag: simulator.drive_lag_ms / 1000,
      positionLag: simulator.steer_lag_ms / 1000,
      maxDegPerSec: ARM_DEG_PER_S,
      startDeg: 0,
      ...own,
    });
    const vesc = new Vesc(id, motor, boardOf(id), simulator);
    vescs.set(id, vesc);
    return vesc;
  };

  const circumference = 2 * Math.PI * drive.wheel_radius * simulator.wheel_radius_scale;
  const roller = (keys: {
    drive_id: number;
    invert_drive: boolean;
  }): Pick<Wheel, 'drive' | 'rolling' | 'metresPerDeg'> => {
    const vesc = add(keys.drive_id, drive.max_rpm, {
      accelerationPerAmp: (drive.max_rpm * FULL_SPEEDS_PER_AMP_SECOND * USUAL_KG) / simulator.mass_kg,
    });
    vesc.isSensorless = quirks.sensorless.includes(vesc.id);
    const wheelPerShaft = (keys.invert_drive ? -1 : 1) / drive.gear_ratio;
    return {
      drive: vesc,
      rolling: { vesc, wheelPerShaft },
      metresPerDeg: (wheelPerShaft * circumference) / 360,
    };
  };

  const encoders: [id: number, shaft: Motor][] = [];
  const swerveModule = ([corner, ahead, left]: (typeof CORNERS)[number]): Wheel => {
    const keys = drive.modules[corner];
    const clockwisePerDeg = keys.invert_steer ? -drive.steering.ratio : drive.steering.ratio;
    const straight = (keys.center ?? drive.steering.center) + keys.offset_deg / clockwisePerDeg;
    const rolling = roller(keys);
    const vesc = add(keys.steer_id, drive.max_rpm, {
      frictionAmps: STEERING_FRICTION_A,
      maxDegPerSec: (simulator.steer_rate_deg_per_s || Infinity) / drive.steering.ratio,
      startDeg: straight + (quirks.startDeg[corner] ?? 0) / clockwisePerDeg,
    });
    const { motor } = vesc;
    if (keys.feedback_id !== undefined) encoders.push([keys.feedback_id, motor]);
    const clockwiseDeg = (): number =>
      (motor.angleDeg - straight) * clockwisePerDeg + simulator.steering_error_deg[corner];
    return {
      x: (ahead * drive.length) / 2,
      y: (left * drive.width) / 2,
      corner,
      ...rolling,
      steering: { vesc, wheelPerShaft: clockwisePerDeg },
      heading: () => (-clockwiseDeg() * Math.PI) / 180,
    };
  };

  const { left, right, wheel_separation = drive.width } = drive.differential;
  const side = (all: typeof left, y: number): Wheel[] =>
    all.map((keys, index) => ({
      corner: `${index === 0 ? 'F' : 'B'}${y > 0 ? 'L' : 'R'}`,
      x: 0,
      y,
      ...roller(keys),
      heading: () => 0,
    }));
  const wheels =
    drive.type === 'swerve'
      ? CORNERS.map(swerveModule)
      : [...side(left, wheel_separation / 2), ...side(right, -wheel_separation / 2)];

  for (const { id, max_rpm, min_position, max_position } of can.motors)
    add(id, Math.max(max_rpm, drive.max_rpm), { startDeg: (min_position + max_position) / 2 });
  for (const [id, shaft] of encoders) (vescs.get(id) ?? add(id, drive.max_rpm)).encoder = shaft;
  for (const id of simulator.dual_boards.flatMap((first) => [first, first + 1]))
    if (!vescs.has(id)) add(id, drive.max_rpm);
  return { vescs, wheels };
}
