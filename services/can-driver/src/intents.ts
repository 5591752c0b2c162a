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

/** A target within this many degrees of the joint's position does not count as a request to move. */
const IN_PLACE_DEG = 2;
const SAME_DEG = 1e-6;

interface AskedPosition {
  readonly deg: number;
  readonly at: number;
  /** The position came with a zero speed. */
  readonly standing: boolean;
  /** The position differed from the previous one. */
  readonly changed: boolean;
  /** The position was requested before a hardware stop ended. */
  outdated: boolean;
}

/** Classifies one sender's commands by what they ask for. */
export class Intents {
  readonly #timeoutMs: number;
  readonly #relaysInputs: boolean;
  /** What the sender last asked of each motor, unless that was rest. */
  readonly #demands = new Map<number, { readonly demand: Demand; readonly at: number }>();
  /** When the sender last told each wheel to stand still. Reset when it drives that wheel. */
  readonly #standingAt = new Map<string, number>();
  readonly #positions = new Map<number, AskedPosition>();
  #heardAt = -Infinity;

  /** `relaysInputs`: this sender relays the sticks and `cmd_vel`. */
  constructor(timeoutMs: number, relaysInputs: boolean) {
    this.#timeoutMs = timeoutMs;
    this.#relaysInputs = relaysInputs;
  }

  /** The sender's strongest recent demand on any motor. A zero for one wheel does not put the sender at rest. */
  demand(now: number): Demand {
    let most: Demand = 'rest';
    for (const { demand, at } of this.#demands.values())
      if (now - at < REST_SILENCE_MS && most !== 'motion') most = demand;
    return most;
  }

  /** Whether the sender's last command has timed out. */
  hasPaused(now: number): boolean {
    return now - this.#heardAt > this.#timeoutMs;
  }

  /** Marks the positions requested so far as outdated, so that repeating one does not count as a new request. */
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
    // A zero speed also cancels the steering demand that came with the previous speed.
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

    // Within a stream of zero speeds, a new angle is a request to steer. After a gap, it may be an old angle that never
    // arrived here.
    const isNewInStream = changed && last?.standing === true && gapMs < this.#timeoutMs;
    // One new angle still counts as rest. Several in a row count as motion, since they keep the wheel steering.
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
