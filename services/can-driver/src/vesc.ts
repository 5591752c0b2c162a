import type { VescStatus } from '@swervebus/messages';
import { faultName, type Readings, type Report } from '@swervebus/vesc';
import { isPlausible, isWithin, unwrapped, type MotorSpec } from './limits.ts';

/**
 * The firmware clears a fault by itself after 500 ms. The driver holds it longer, so that a recurring fault is one
 * unbroken stop.
 */
const FAULT_HOLD_MS = 600;
/** How long a start-up counts as a stop. */
const BOOT_HOLD_MS = 100;
/** After this many answers, a VESC is known to answer fault requests, and is expected to go on doing so. */
const PROVEN_ANSWERS = 5;
/** Counted rather than timed, so that a driver that was too busy to ask does not blame the VESC. */
const MAX_UNANSWERED = 5;

/**
 * - never-heard: nothing has ever come from it.
 * - awaited: an earlier driver heard it, and this one has only just begun to listen.
 * - silent: it was heard, and no longer is.
 * - deaf: it still sends status, but has stopped answering, so it may not hear a brake either.
 * - killed: its kill switch is on.
 * - out-of-range: it steers, and reads a position well outside its safe range.
 */
export type Condition =
  'never-heard' | 'awaited' | 'ok' | 'silent' | 'deaf' | 'faulted' | 'killed' | 'booting' | 'out-of-range';

/** What is known of one VESC, from its frames. */
export class Vesc {
  readonly spec: MotorSpec;
  readonly #timeoutMs: number;
  readonly #frames = new Map<number, { readings: Readings; at: number }>();
  #known: 'never' | 'remembered' | 'heard';
  /** The VESC time-out counts from this time. */
  #heardAt = Infinity;
  #arrivedAt = -Infinity;
  #bootedAt = -Infinity;
  #newestFrame = 0;
  #lastFrame = 0;
  #answers = 0;
  #unanswered = 0;
  #fault?: { code: number; at: number };
  #killed = false;
  #reboots = 0;
  #position?: { deg: number; at: number };
  #outOfRangeDeg?: number;

  constructor(spec: MotorSpec, timeoutMs: number, remembered: boolean) {
    this.spec = spec;
    this.#timeoutMs = timeoutMs;
    this.#known = remembered ? 'remembered' : 'never';
  }

  /** Returns whether there is something new to publish. */
  hear(report: Report, now: number): boolean {
    if (this.#known !== 'heard' || this.#isSilent(now)) this.#arrive(now);
    this.#heardAt = now;
    switch (report.kind) {
      case 'status':
        this.#newestFrame = report.frame;
        this.#lastFrame = Math.max(this.#lastFrame, report.frame);
        this.#frames.set(report.frame, { readings: report.readings, at: now });
        if (report.readings.position_deg !== undefined) this.#hearPosition(report.readings.position_deg, now);
        return true;
      case 'fault':
        return this.#hearFault(report.code, now);
      case 'kill-switch':
        this.#killed = report.active;
        return false;
      case 'boot':
        this.#reboots++;
        this.#frames.clear();
        this.#arrive(now);
        this.booted(now);
        return true;
      case 'pong':
        return false;
    }
  }

  /** Notes that the VESC has just been switched on. Firmware before 6.00 sends no boot notice. */
  booted(now: number): void {
    this.#bootedAt = now;
  }

  /** A fault request has gone out. */
  asked(): void {
    this.#unanswered++;
  }

  /** The CAN link has opened. */
  listenFrom(now: number): void {
    if (this.#known === 'remembered') this.#heardAt = Math.min(this.#heardAt, now);
  }

  /** The driver itself was stalled for `ms`, so that time does not count towards the VESC time-out. */
  excuse(ms: number, now: number): void {
    if (this.#heardAt < now) this.#heardAt = Math.min(this.#heardAt + ms, now);
  }

  /** Forgets a VESC that was taken off the rover on purpose. */
  forget(): void {
    this.#known = 'never';
    this.#fault = undefined;
    this.#killed = false;
    this.#answers = 0;
  }

  condition(now: number): Condition {
    if (this.#known === 'never') return 'never-heard';
    if (this.#isSilent(now)) return 'silent';
    if (this.#known === 'remembered') return 'awaited';
    if (this.#fault?.code) return 'faulted';
    if (this.#killed) return 'killed';
    if (now - this.#bootedAt < BOOT_HOLD_MS) return 'booting';
    if (this.spec.role === 'steer' && this.outOfRangeDeg(now) !== undefined) return 'out-of-range';
    return this.#answers >= PROVEN_ANSWERS && this.#unanswered > MAX_UNANSWERED ? 'deaf' : 'ok';
  }

  /** In VESC degrees, if it is being reported, and has been since `since`. */
  position(now: number, since: number = -Infinity): number | undefined {
    const position = this.#position;
    return position && position.at >= Math.max(since, now - this.#timeoutMs) ? position.deg : undefined;
  }

  /** While the joint is well outside its safe range: the first such reading, in degrees. */
  outOfRangeDeg(now: number): number | undefined {
    return this.position(now) === undefined ? undefined : this.#outOfRangeDeg;
  }

  /** Whether the VESC has only just been heard, so that its first position may still be on the way. */
  awaitsPosition(now: number): boolean {
    return this.#position === undefined && now - this.#arrivedAt < this.#timeoutMs / 2;
  }

  /** A VESC sends its status frames in the order of their numbers, so the highest ends a round. */
  get sentAllFrames(): boolean {
    return this.#newestFrame === this.#lastFrame;
  }

  /** Whether it has sent this status frame since it started. */
  hasSent(frame: number): boolean {
    return this.#frames.has(frame);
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

  #isSilent(now: number): boolean {
    return now - this.#heardAt > this.#timeoutMs;
  }

  #arrive(now: number): void {
    this.#known = 'heard';
    this.#arrivedAt = now;
    this.#unanswered = 0;
    this.#position = this.#outOfRangeDeg = undefined;
  }

  #hearPosition(reading: number, now: number): void {
    const { travel } = this.spec;
    const deg = unwrapped(this.spec, reading);
    this.#position = { deg, at: now };
    if (!travel || isWithin(travel.safe, deg)) this.#outOfRangeDeg = undefined;
    else if (!isPlausible(this.spec, reading)) this.#outOfRangeDeg ??= reading;
  }

  #hearFault(code: number, now: number): boolean {
    this.#answers++;
    this.#unanswered = 0;
    const before = this.#fault;
    const held = code === 0 && before?.code && now - before.at < FAULT_HOLD_MS;
    if (!held) this.#fault = { code, at: now };
    // Republished readings would look fresh. So while status frames come, a fault answer is published only if it
    // changed.
    const sendsStatus = [...this.#frames.values()].some(({ at }) => now - at <= this.#timeoutMs);
    return this.#fault?.code !== before?.code || !sendsStatus;
  }
}
