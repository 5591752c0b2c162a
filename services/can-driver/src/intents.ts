import { REST_SILENCE_MS, type Demand } from '@swervebus/bus';
import type { Command } from '@swervebus/vesc';
import type { Motor } from './motor.ts';

/**
 * What a line of `can_msg` asks for.
 * - move: motion.
 * - rest: a zero, a brake, or a joint to stay where it is.
 * - steer: a wheel that stands is to point elsewhere, as for the X-lock.
 * - repeat: the angle that comes with every zero speed. Nobody asked for it, so it turns no wheel.
 */
export type Intent = 'move' | 'rest' | 'steer' | 'repeat';

/** What the sticks and `cmd_vel` are doing. `parked` is the X-lock, and `unknown` the moment after a start. */
export type InputState = 'asking' | 'resting' | 'parked' | 'absent' | 'unknown';

/** A joint that is asked to be this close to where it is, is not asked to move. */
const IN_PLACE_DEG = 2;
const SAME_DEG = 1e-6;

interface AskedPosition {
  readonly deg: number;
  readonly at: number;
  /** It came with a zero speed. */
  readonly standing: boolean;
  /** It differed from the one before. */
  readonly changed: boolean;
  /** It was asked for before a hardware stop ended. */
  outdated: boolean;
}

/** Reads one sender's commands for what they ask. */
export class Intents {
  readonly #timeoutMs: number;
  readonly #relaysInputs: boolean;
  /** What it last asked of each motor, unless that was rest. */
  readonly #demands = new Map<number, { readonly demand: Demand; readonly at: number }>();
  /** When it last told each wheel to stand still, unless it has driven it since. */
  readonly #standingAt = new Map<string, number>();
  readonly #positions = new Map<number, AskedPosition>();
  #heardAt = -Infinity;

  /** `relaysInputs`: its commands are those of the sticks and `cmd_vel`. */
  constructor(timeoutMs: number, relaysInputs: boolean) {
    this.#timeoutMs = timeoutMs;
    this.#relaysInputs = relaysInputs;
  }

  /** The most that it has lately asked of any motor. One wheel at zero is not a sender at rest. */
  demand(now: number): Demand {
    let most: Demand = 'rest';
    for (const { demand, at } of this.#demands.values())
      if (now - at < REST_SILENCE_MS && most !== 'motion') most = demand;
    return most;
  }

  /** Whether its last command has timed out. */
  hasPaused(now: number): boolean {
    return now - this.#heardAt > this.#timeoutMs;
  }

  /** The positions that it has asked for so far are not asked for anew by being repeated. */
  outdatePositions(): void {
    for (const position of this.#positions.values()) position.outdated = true;
  }

  /** Give it a wheel's drive command before its steering command. */
  read(motor: Motor, command: Command, inputs: InputState, now: number): Intent {
    const { id, corner, role, steerId } = motor.spec;
    this.#heardAt = now;
    if (command.name === 'SET_POS') return this.#readPosition(motor, command.value, inputs, now);
    const atRest = command.name.includes('BRAKE') || command.value === 0;
    if (corner && role === 'drive') this.#standingAt.set(corner, atRest ? now : -Infinity);
    // A zero speed also ends the steering that went with the speed before it.
    if (atRest && steerId !== undefined && !this.#positions.get(steerId)?.standing)
      this.#note(steerId, 'rest', now);
    this.#note(id, atRest ? 'rest' : 'motion', now);
    return atRest ? 'rest' : 'move';
  }

  #readPosition(motor: Motor, deg: number, inputs: InputState, now: number): Intent {
    const { id, corner, straight = NaN } = motor.spec;
    const last = this.#positions.get(id);
    const gapMs = now - (last?.at ?? -Infinity);
    const standing =
      corner !== undefined && now - (this.#standingAt.get(corner) ?? -Infinity) < this.#timeoutMs;
    const changed = Math.abs(deg - (last?.deg ?? deg)) > SAME_DEG;
    const outdated = !changed && gapMs < REST_SILENCE_MS && last?.outdated === true;
    this.#positions.set(id, { deg, at: now, standing, changed, outdated });

    if (!standing) {
      const isUnderWay = changed && gapMs < this.#timeoutMs;
      const inPlace = !isUnderWay && Math.abs(deg - (motor.trustedPosition() ?? NaN)) <= IN_PLACE_DEG;
      this.#note(id, inPlace ? 'hold' : 'motion', now);
      return inPlace && !corner ? 'rest' : 'move';
    }

    // In a stream of zeros a new angle is a request. After a gap it may be one from before, that never got here.
    const isNewInStream = changed && last?.standing === true && gapMs < this.#timeoutMs;
    // One new angle is still a sender at rest. A run of them is one that keeps the wheel turning.
    this.#note(id, inputs === 'absent' && isNewInStream && last.changed ? 'motion' : 'rest', now);
    // A swerve-ik that has just started says "straight ahead", wherever the wheels point.
    const isStraight = Math.abs(deg - straight) <= SAME_DEG;
    const isRequest = {
      asking: true,
      resting: isNewInStream && !(isStraight && this.#relaysInputs),
      parked: changed && !isStraight,
      absent: !outdated,
      unknown: !outdated && !isStraight,
    }[inputs];
    return isRequest ? 'steer' : 'repeat';
  }

  #note(id: number, demand: Demand, at: number): void {
    if (demand === 'rest') this.#demands.delete(id);
    else this.#demands.set(id, { demand, at });
  }
}
