import type { Command } from '@swervebus/vesc';
import type { Vesc } from './vesc.ts';

/** A command that has not changed goes out only this often, so a fast pad does not fill the bus. */
export const REFRESH_MS = 40;
/** A VESC takes the short way round, which for a step near 180° can lead through the forbidden side. */
const MAX_STEP_DEG = 150;
/** A joint that does not report its position is taken to turn at least this fast. */
const ASSUMED_DEG_PER_MS = 0.18;

const stepToward = (from: number, to: number, most: number): number =>
  from + Math.max(-most, Math.min(most, to - from));

/** Puts one motor's commands on the bus. */
export class MotorOutput {
  readonly #vesc: Vesc;
  readonly #send: (command: Command) => boolean;
  #last?: { readonly command: Command; readonly at: number };
  #assumed?: { readonly deg: number; readonly heading: number; readonly at: number };

  /** `send` returns whether the frame went out. */
  constructor(vesc: Vesc, send: (command: Command) => boolean) {
    this.#vesc = vesc;
    this.#send = send;
  }

  send(command: Command, now: number): void {
    const next =
      command.name === 'SET_POS' ? { ...command, value: this.#waypoint(command.value, now) } : command;
    this.#last = this.#send(next) ? { command, at: now } : undefined;
  }

  sendIfNewOrDue(command: Command, now: number): void {
    const last = this.#last;
    const unchanged = last?.command.name === command.name && last.command.value === command.value;
    if (!unchanged || now - last.at >= REFRESH_MS) this.send(command, now);
  }

  /** The target, or a point on the safe way to it. */
  #waypoint(target: number, now: number): number {
    if (!this.#vesc.spec.travel) return target;
    const assumed = this.#assumed;
    const deg =
      this.#vesc.position(now) ??
      (assumed ? stepToward(assumed.deg, assumed.heading, (now - assumed.at) * ASSUMED_DEG_PER_MS) : target);
    const heading = Math.abs(target - deg) > MAX_STEP_DEG ? stepToward(deg, target, MAX_STEP_DEG) : target;
    this.#assumed = { deg, heading, at: now };
    return heading;
  }
}
