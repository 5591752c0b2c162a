import { Arbiter } from '@swervebus/bus';
import type { Command } from '@swervebus/vesc';
import { isAtRest, type MotorSpec } from './limits.ts';

const MAX_RESTING = 16;

/** Keeps senders from fighting over one wheel, or over one motor that is not part of a wheel. */
export class Senders {
  readonly #arbiter: Arbiter;
  readonly #timeoutMs: number;
  /** When each sender last told the drive motor to stand still. Its steering commands are then at rest too. */
  readonly #restingAt = new Map<string, number>();

  constructor(timeoutMs: number) {
    this.#arbiter = new Arbiter(timeoutMs);
    this.#timeoutMs = timeoutMs;
  }

  judge(
    spec: MotorSpec,
    command: Command,
    sender: string,
    now: number,
  ): { admitted: boolean; atRest: boolean } {
    let atRest = isAtRest(command);
    if (spec.role === 'drive') {
      if (this.#restingAt.size >= MAX_RESTING) this.#restingAt.clear();
      this.#restingAt.set(sender, atRest ? now : -Infinity);
    } else if (spec.corner) {
      atRest ||= now - (this.#restingAt.get(sender) ?? -Infinity) < this.#timeoutMs;
    }
    return { admitted: this.#arbiter.admit(sender, atRest, now), atRest };
  }
}
