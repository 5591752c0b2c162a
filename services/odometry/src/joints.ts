import { maxWheelSpeed, wheelsOf, type Config, type Wheel } from '@swervebus/config';
import { wrapAngle, type ModuleReading } from '@swervebus/kinematics';
import { ros, type Corner } from '@swervebus/messages';
import { Encoder, type JointSample } from './encoder.ts';
import { Order, secondsBetween, type Moment } from './timeline.ts';

export interface WheelReading extends ModuleReading {
  readonly corner: Corner;
}

/** One round of feedback: at most one sample from each wheel. */
export interface Round {
  readonly moment: Moment;
  readonly seconds: number;
  /** The wheels heard in this round, including those that sent only their first sample. */
  readonly heard: readonly Wheel[];
  /** With m rolled since the last round in place of a speed. */
  readonly displacements: readonly WheelReading[];
  readonly velocities: readonly WheelReading[];
}

/** A steering angle may come in a message of its own, and is good for this long. */
const ANGLE_FRESH_MS = 250;

interface Track {
  readonly wheel: Wheel;
  readonly encoder: Encoder;
  readonly order: Order;
  /** Whether this wheel was in the last round. */
  expected: boolean;
  pending?: JointSample;
  steering?: { readonly angle: number; readonly at: number };
  lastAngle?: number;
}

/**
 * Groups `joint_states` into rounds. Joints may come in any order, mixed with unrelated joints, or in separate
 * messages.
 */
export class JointReader {
  readonly #tracks: Track[];
  readonly #onRound: (round: Round) => void;
  #moment: Moment = { stamp: 0, arrival: 0 };
  #lastMoment?: Moment;

  constructor(config: Config, onRound: (round: Round) => void) {
    this.#onRound = onRound;
    this.#tracks = wheelsOf(config).map((wheel) => {
      const encoder = new Encoder(config.drive.wheel_radius, maxWheelSpeed(config));
      return { wheel, encoder, order: new Order(), expected: true };
    });
  }

  /** Call this when the distance since the last round has been counted by other means. */
  forget(): void {
    for (const { encoder } of this.#tracks) encoder.forget();
  }

  hear({ header, name, position, velocity }: ros.JointState, now: number): void {
    const stamp = ros.timeToMs(header.stamp);
    const empty = position.length === 0 && velocity.length === 0;
    const named = empty ? [] : this.#tracks.filter(({ wheel }) => name.includes(wheel.drive.joint));
    const present = named.filter(({ order }) => order.admits(stamp));
    if (present.length < named.length && present.length === 0) return;
    // If a wheel reports a second time, close the round without waiting for the other wheels.
    if (present.some(({ pending }) => pending)) this.#close();

    for (const track of this.#tracks) {
      const angle = track.wheel.steer && position[name.indexOf(track.wheel.steer.joint)];
      if (angle !== undefined) track.steering = { angle: wrapAngle(angle % (2 * Math.PI)), at: now };
    }
    if (present.length === 0) return;
    this.#moment = { stamp, arrival: now };
    for (const track of present) {
      const index = name.indexOf(track.wheel.drive.joint);
      track.pending = { position: position[index], velocity: velocity[index] ?? undefined };
    }
    if (this.#tracks.every(({ expected, pending }) => pending || !expected)) this.#close();
  }

  #close(): void {
    const seconds = secondsBetween(this.#lastMoment ?? this.#moment, this.#moment);
    this.#lastMoment = this.#moment;
    const heard: Wheel[] = [];
    const displacements: WheelReading[] = [];
    const velocities: WheelReading[] = [];
    for (const track of this.#tracks) {
      const { wheel, encoder, pending, lastAngle } = track;
      const angle = (track.lastAngle = this.#angleOf(track));
      track.expected = pending !== undefined;
      track.pending = undefined;
      if (!pending || angle === undefined) {
        encoder.forget();
        continue;
      }
      heard.push(wheel);
      const roll = encoder.read(pending, seconds);
      if (!roll) continue;
      const { corner, x, y } = wheel;
      displacements.push({ corner, x, y, speed: roll.distance, angle: meanAngle(lastAngle ?? angle, angle) });
      velocities.push({ corner, x, y, speed: roll.speed, angle });
    }
    this.#onRound({ moment: this.#moment, seconds, heard, displacements, velocities });
  }

  #angleOf({ wheel, steering }: Track): number | undefined {
    if (!wheel.steer) return 0;
    return steering && this.#moment.arrival - steering.at < ANGLE_FRESH_MS ? steering.angle : undefined;
  }
}

/** A wheel's mean angle during a step. No wheel steers a radian in one step, so such a change happened earlier. */
function meanAngle(from: number, to: number): number {
  const change = wrapAngle(to - from);
  return Math.abs(change) < 1 ? to - change / 2 : to;
}
