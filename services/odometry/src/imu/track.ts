import { ORIGIN, type Point, type Pose, type Twist } from '@swervebus/kinematics';
import { StreamClock, type Moment } from '../timeline.ts';

/** What the wheels did over some time. */
export interface Travel {
  /** rad. */
  readonly turn: number;
  /** m that a wheel rolled. */
  readonly rolled: number;
  /** m by which the wheels disagreed among themselves. */
  readonly scrub: number;
}

interface Mark extends Travel, Point {
  readonly time: number;
}

/** s. Enough for a late IMU's window. */
const KEPT_S = 4;

/** The last few seconds of wheel-only motion, to look up at the times of the IMU's samples. */
export class WheelTrack {
  readonly clock = new StreamClock();
  readonly #lever: number;
  #marks: Mark[] = [];

  /** `lever` is m from the centre to a wheel. */
  constructor(lever: number) {
    this.#lever = lever;
  }

  add(moment: Moment, step: Twist, scrub: number, { x, y }: Pose): void {
    this.clock.advance(moment);
    const { time } = this.clock;
    const last = this.at(Infinity);
    const rolled = last.rolled + Math.hypot(step.vx, step.vy, step.wz * this.#lever);
    if (last.time === time) this.#marks.pop();
    this.#marks.push({ time, x, y, turn: last.turn + step.wz, rolled, scrub: last.scrub + scrub });
    while ((this.#marks[1]?.time ?? time) < time - KEPT_S) this.#marks.shift();
  }

  /** Call this when the pose has been set, so that no correction rotates the new pose about an old position. */
  moveTo({ x, y }: Point): void {
    this.#marks = this.#marks.map((mark) => ({ ...mark, x, y }));
  }

  reachesBackTo(time: number): boolean {
    return (this.#marks[0]?.time ?? Infinity) <= time;
  }

  between(from: number, to: number): Travel {
    const [a, b] = [this.at(from), this.at(to)];
    return { turn: b.turn - a.turn, rolled: b.rolled - a.rolled, scrub: b.scrub - a.scrub };
  }

  at(time: number): Mark {
    const index = this.#marks.findLastIndex((mark) => mark.time <= time);
    const [a, b] = [this.#marks[index], this.#marks[index + 1]];
    if (!a || !b) return a ?? b ?? { ...ORIGIN, time: -Infinity, turn: 0, rolled: 0, scrub: 0 };
    const part = (time - a.time) / (b.time - a.time);
    const of = (key: keyof Mark): number => a[key] + (b[key] - a[key]) * part;
    return { time, x: of('x'), y: of('y'), turn: of('turn'), rolled: of('rolled'), scrub: of('scrub') };
  }
}
