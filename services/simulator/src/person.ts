import { Refusal, type SimBody, type SimHand } from '@swervebus/messages';
import type { TruePose } from './body.ts';
import type { Wheel } from './rover.ts';
import type { Quirks } from './scramble.ts';
import type { Vesc } from './vesc.ts';

/** Wheel degrees a second. */
const HAND_DEG_PER_S = { roll: 360, steer: 180 };
const DEG_PER_RAD = 180 / Math.PI;

/** Someone beside the simulated rover: what their hands can do to it, and what their eyes can see. */
export class Person {
  /** While it is lifted, the wheels turn and the body stays. */
  lifted: boolean = false;
  readonly #wheels: readonly Wheel[];
  readonly #quirks: Quirks;
  #mark: TruePose = { x: 0, y: 0, yaw: 0 };
  /** In degrees of the motor's shaft. */
  #turning?: { readonly vesc: Vesc; readonly degPerS: number; leftDeg: number };

  constructor(wheels: readonly Wheel[], quirks: Quirks) {
    this.#wheels = wheels;
    this.#quirks = quirks;
  }

  /** Throws a Refusal for what a hand cannot do. */
  act(hand: SimHand, pose: TruePose): void {
    if (!('wheel' in hand)) {
      if (hand.type === 'mark') this.#mark = pose;
      else this.lifted = hand.type === 'lift';
      return;
    }
    const wheel = this.#wheels.find(({ corner }) => corner === hand.wheel);
    const axis = hand.type === 'roll' ? wheel?.rolling : wheel?.steering;
    if (!wheel || !axis) throw new Refusal(`this rover has no wheel ${hand.wheel} to ${hand.type}`, 'wheel');
    if (hand.type === 'roll' && !this.lifted) throw new Refusal('lift the rover first');
    if (hand.type === 'steer' && this.#quirks.selfLocking)
      throw new Refusal('its worm gear does not yield to a hand');
    const { stopDeg } = this.#quirks;
    const now = -wheel.heading() * DEG_PER_RAD;
    const deg = hand.type === 'roll' ? hand.deg : Math.max(-stopDeg, Math.min(stopDeg, now + hand.deg)) - now;
    if (this.#turning) this.#turning.vesc.handDegPerS = 0;
    const degPerS = HAND_DEG_PER_S[hand.type] / Math.abs(axis.wheelPerShaft);
    this.#turning = { vesc: axis.vesc, degPerS, leftDeg: deg / axis.wheelPerShaft };
  }

  /** Call it before the VESCs take the same step. */
  step(dt: number): void {
    const turning = this.#turning;
    if (!turning) return;
    const deg = Math.sign(turning.leftDeg) * Math.min(Math.abs(turning.leftDeg), turning.degPerS * dt);
    turning.vesc.handDegPerS = deg / dt;
    turning.leftDeg -= deg;
    if (deg === 0) this.#turning = undefined;
  }

  look({ x, y, yaw }: TruePose): SimBody {
    const mark = this.#mark;
    const [cos, sin] = [Math.cos(mark.yaw), Math.sin(mark.yaw)];
    return {
      lifted: this.lifted,
      hand_busy: this.#turning !== undefined,
      self_locking: this.#quirks.selfLocking,
      wheels: this.#wheels.map((wheel) => ({
        corner: wheel.corner,
        rolled_deg: wheel.rolling.vesc.motor.angleDeg * wheel.rolling.wheelPerShaft,
        ...(wheel.steering && { steer_deg: -wheel.heading() * DEG_PER_RAD, stop_deg: this.#quirks.stopDeg }),
      })),
      from_mark: {
        ahead_m: (x - mark.x) * cos + (y - mark.y) * sin,
        left_m: (y - mark.y) * cos - (x - mark.x) * sin,
        turned_deg: (yaw - mark.yaw) * DEG_PER_RAD,
      },
    };
  }
}
