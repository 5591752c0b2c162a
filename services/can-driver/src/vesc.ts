import type { VescStatus } from '@swervebus/messages';
import { faultName, type Readings, type Report } from '@swervebus/vesc';
import type { MotorSpec } from './limits.ts';

/** The firmware clears a fault by itself after 500 ms. It is held here longer, so one that recurs stays a stop. */
const FAULT_HOLD_MS = 600;
/** After this many answers, a VESC is known to answer fault requests, and is expected to go on doing so. */
const PROVEN_ANSWERS = 5;
/** Counted rather than timed, so that a driver that was too busy to ask does not blame the VESC. */
const MAX_UNANSWERED = 5;

/**
 * - unheard: nothing has come from it since the driver started.
 * - silent: it was heard, and no longer is.
 * - deaf: it still sends status, but has stopped answering, so it may not hear a brake either.
 */
export type Condition = 'unheard' | 'ok' | 'silent' | 'deaf' | 'faulted';

/** What is known of one VESC, from its frames. */
export class Vesc {
  readonly spec: MotorSpec;
  readonly #timeoutMs: number;
  readonly #frames = new Map<number, { readings: Readings; at: number }>();
  #heardAt?: number;
  #answers = 0;
  #unanswered = 0;
  #fault?: { code: number; at: number };
  #reboots = 0;

  constructor(spec: MotorSpec, timeoutMs: number) {
    this.spec = spec;
    this.#timeoutMs = timeoutMs;
  }

  /** Returns whether there is something new to publish. */
  hear(report: Report, now: number): boolean {
    if (this.condition(now) === 'silent') this.#unanswered = 0;
    this.#heardAt = now;
    switch (report.kind) {
      case 'status':
        this.#frames.set(report.frame, { readings: report.readings, at: now });
        return true;
      case 'fault':
        return this.#hearFault(report.code, now);
      case 'boot':
        this.#reboots++;
        this.#frames.clear();
        return true;
      case 'pong':
        return false;
    }
  }

  /** A fault request has gone out. */
  asked(): void {
    this.#unanswered++;
  }

  condition(now: number): Condition {
    if (this.#heardAt === undefined) return 'unheard';
    if (now - this.#heardAt > this.#timeoutMs) return 'silent';
    if (this.#fault?.code) return 'faulted';
    return this.#answers >= PROVEN_ANSWERS && this.#unanswered > MAX_UNANSWERED ? 'deaf' : 'ok';
  }

  /** The numbers of the status frames that are coming in. */
  framesHeard(now: number): number[] {
    return [...this.#frames].filter(([, { at }]) => now - at <= this.#timeoutMs).map(([frame]) => frame);
  }

  status(now: number): VescStatus {
    const status: VescStatus = { reboots: this.#reboots };
    for (const { readings, at } of this.#frames.values()) {
      if (now - at <= this.#timeoutMs) Object.assign(status, readings);
    }
    if (this.#fault)
      Object.assign(status, { fault_code: this.#fault.code, fault: faultName(this.#fault.code) });
    return status;
  }

  #hearFault(code: number, now: number): boolean {
    this.#answers++;
    this.#unanswered = 0;
    const before = this.#fault;
    const held = code === 0 && before?.code && now - before.at < FAULT_HOLD_MS;
    if (!held) this.#fault = { code, at: now };
    // Old readings sent again would pass for new ones, so an answer alone is news only if it changes something.
    return this.#fault?.code !== before?.code || this.framesHeard(now).length === 0;
  }
}
