import type { Config } from '@swervebus/config';
import type { Command, Readings } from '@swervebus/vesc';
import type { MotorSpec } from '../limits.ts';
import { REFRESH_MS } from '../motor-output.ts';
import type { MotorState } from '../motor-states.ts';
import { clamp, type Bounds } from './bounds.ts';
import { Crawl } from './crawl.ts';
import { Handover } from './handover.ts';
import { Heat } from './heat.ts';
import { HillHold } from './hill-hold.ts';
import { Tachometer, type Sample } from './tachometer.ts';

/** Gains are never set for a slower motor than this, whatever a low `max_rpm` suggests. */
const LEAST_FREE_ERPM = 12_000;
/** A speed under one count a second is treated as zero. */
const LEAST_CRAWL_ERPM = 10;
/** A loop picks up where it was after a gap in the status frames up to this long, as a busy computer makes. */
const LONGEST_GAP_MS = 300;
/** A stalled wheel that the others have pushed along by this many counts is free again. */
const FREED_COUNTS = 3;
/** A stopped wheel keeps turning if it makes so many counts in each of two windows in a row. */
const TURNING = { counts: 4, windowS: 1 };
/** Every start and stop passes through a crawl, so warn that crawling is impossible only after this long. */
const PATIENCE_MS = 1000;

type Task =
  | { readonly name: 'none' }
  | { readonly name: 'run'; readonly erpm: number }
  | { readonly name: 'stand'; readonly means: 'duty' | 'handbrake' }
  | { readonly name: 'crawl'; readonly erpm: number; readonly since: number };

/**
 * Does what a VESC cannot do by itself: turn below its minimum speed (crawl), and stand on a slope (hill hold). It
 * replaces the motor's usual frame with its own, but only while the status frames can be trusted.
 */
export class LowSpeed {
  /** The operator has lifted the hold. */
  lifted: boolean = false;
  /** Under this speed the VESC's own loop does not run. */
  minErpm: number;
  readonly #spec: MotorSpec;
  readonly #config: Config;
  readonly #bounds: Bounds;
  readonly #tachometer: Tachometer;
  readonly #heat: Heat;
  readonly #hold: HillHold;
  readonly #handover = new Handover();
  #task: Task = { name: 'none' };
  #crawl?: Crawl;
  #isHolding = false;
  /** The sign of the last command that drove the motor. */
  #heading = 0;
  /** Why the crawl was aborted. Kept until the sender asks for something else. */
  #ended?: { readonly by: 'stall' | 'count' | 'heat'; pushed: number };
  #sample?: Sample;
  #measuredC = -Infinity;
  #turning = { counts: 0, seconds: 0, windows: 0 };
  /** A loop was running when the status frames failed. */
  #interrupted = false;

  constructor(spec: MotorSpec, config: Config) {
    const { drive, safety } = config;
    const topErpm = spec.ranges.SET_RPM?.[1] ?? 0;
    const freeErpm = Math.max(topErpm / drive.max_duty, LEAST_FREE_ERPM);
    // A motor that takes no duty commands has no cap of its own.
    const maxDuty = Math.min(drive.crawl.max_duty, spec.ranges.SET_DUTY?.[1] || Infinity);
    this.minErpm = drive.min_rpm;
    this.#spec = spec;
    this.#config = config;
    this.#bounds = { freeErpm, maxDuty, maxAmps: drive.crawl.max_current };
    this.#hold = new HillHold({
      freeErpm,
      maxDuty,
      maxAmps: Math.min(safety.hold.max_current, safety.max_brake_current),
    });
    this.#tachometer = new Tachometer(Math.max(topErpm, drive.max_rpm));
    this.#heat = new Heat(safety);
  }

  /** When the loop's frame must be withdrawn, unless more status frames come. */
  get expiresAt(): number {
    return this.#tachometer.expiresAt;
  }

  /** The VESC's speed means nothing during a handbrake, and for a moment after. */
  isBlind(now: number): boolean {
    return this.#tachometer.isBlind(now);
  }

  /** Whether a wheel that should stand has kept turning, however slowly. */
  get keepsTurning(): boolean {
    return this.#turning.windows >= 2;
  }

  /** `command` is what the motor would normally get. Returns the frame to send instead, if any. */
  replace(command: Command, state: MotorState, now: number): Command | undefined {
    this.#assign(this.#taskFor(command, state, now));
    if (state === 'following' && !this.#isHolding) this.#heading = Math.sign(command.value) || this.#heading;
    const signal = this.#tachometer.signal(now);
    this.#interrupted = signal !== 'good' && (this.#interrupted || this.#order !== undefined);
    if (signal === 'implausible' || now - this.expiresAt > LONGEST_GAP_MS) this.#drop();
    if (signal !== 'good') return undefined;
    this.#engage();
    const order = this.#order;
    if (order?.name === 'SET_CURRENT_HANDBRAKE') this.#tachometer.blind(now, REFRESH_MS);
    return order && { id: command.id, ...order };
  }

  /** Returns whether the readings made a new sample. */
  hear(readings: Readings, now: number): boolean {
    const { motor_temp_c, fet_temp_c = -Infinity } = readings;
    if (motor_temp_c !== undefined) this.#measuredC = Math.max(motor_temp_c, fet_temp_c);
    const sample = this.#tachometer.hear(readings, now);
    if (!sample) return false;
    this.#sample = sample;
    const order = this.#order;
    const amps = order?.name === 'SET_CURRENT_HANDBRAKE' ? order.value : sample.amps;
    this.#heat.update(order ? amps : 0, sample.seconds, this.#measuredC);
    const signal = this.#tachometer.signal(now);
    if (signal === 'implausible') this.#endCrawl('count');
    if (signal !== 'good') return true;
    this.#watchTurning(sample);
    if (this.#isHolding) this.#hold.update(sample);
    this.#crawl?.update(sample);
    if (this.#crawl) this.#handover.whileCrawling(sample);
    else if (this.#task.name === 'run') this.#handover.whileRunning(sample, this.#task.erpm);
    if (this.#crawl?.isStalled) this.#endCrawl('stall');
    if (this.#heat.warmth === 'spent') this.#endCrawl('heat');
    this.#watchForRelease(sample);
    return true;
  }

  /** What is wrong, in words that follow the motor's name. */
  warning(now: number): string | undefined {
    const task = this.#task;
    const signal = this.#tachometer.signal(now);
    const verb = task.name === 'crawl' ? 'crawl' : 'hold';
    if (task.name === 'none' || task.name === 'run') return undefined;
    if (this.#ended?.by === 'count' || (signal === 'implausible' && this.#interrupted))
      return `cannot ${verb}: its tachometer count is implausible, so check the motor's sensor`;
    if (this.#ended?.by === 'stall')
      return 'has stopped crawling, as its tachometer stands still: the wheel is blocked, or the motor has no sensor';
    if (
      signal === 'missing' &&
      (this.#interrupted || (task.name === 'crawl' && now - task.since > PATIENCE_MS))
    )
      return `cannot ${verb}: status frames 1 and 5 are missing, or come at under 10 Hz`;
    if (this.#heat.warmth === 'spent')
      return `is too hot to ${verb}, and only brakes: on a slope the rover creeps`;
    if (this.#heat.warmth === 'warm' && this.#order)
      return `is getting hot, and will soon only brake: chock the wheels, or drive to level ground`;
    return undefined;
  }

  get #order(): Omit<Command, 'id'> | undefined {
    const task = this.#task;
    if (task.name === 'run')
      return {
        name: 'SET_RPM',
        value: clamp(Math.round(task.erpm + this.#handover.offset), this.#spec.ranges.SET_RPM?.[1] ?? 0),
      };
    return this.#crawl ? { name: 'SET_DUTY', value: this.#crawl.duty } : this.#hold.order;
  }

  #taskFor({ name, value }: Command, state: MotorState, now: number): Task {
    const { crawls, role, stop } = this.#spec;
    const stand = (means: 'duty' | 'handbrake'): Task =>
      role === 'drive' && stop !== 'limp' ? { name: 'stand', means } : { name: 'none' };
    if (state === 'lost') return { name: 'none' };
    if (state !== 'following') return stand(state === 'blocked' ? 'handbrake' : 'duty');
    const { offset } = this.#handover;
    // Downhill the offset lowers the speed, so keep crawling until speed plus offset is above the minimum.
    const lowest = Math.min(Math.abs(value), Math.abs(value) + offset * Math.sign(value));
    const isSlow = crawls && name === 'SET_RPM' && lowest < this.minErpm;
    if (name === 'SET_RPM' && !isSlow && offset !== 0 && value * this.#heading > 0)
      return { name: 'run', erpm: value };
    if (isSlow && Math.abs(value) >= LEAST_CRAWL_ERPM)
      return { name: 'crawl', erpm: value, since: this.#task.name === 'crawl' ? this.#task.since : now };
    const isZero = isSlow || (value === 0 && (name === 'SET_RPM' || name === 'SET_DUTY'));
    return isZero ? stand('duty') : { name: 'none' };
  }

  #assign(task: Task): void {
    const before = this.#task;
    this.#task = task;
    if (task.name !== 'crawl' || (before.name === 'crawl' && before.erpm * task.erpm < 0))
      this.#ended = undefined;
    if (task.name !== 'crawl') this.#crawl = undefined;
    if (task.name !== 'stand') this.#turning = { counts: 0, seconds: 0, windows: 0 };
    if (task.name === 'stand') this.#handover.reset();
    if (task.name === 'none') {
      this.#drop();
      this.#interrupted = false;
    }
  }

  #drop(): void {
    this.#handover.reset();
    this.#crawl = undefined;
    this.#stopHolding();
  }

  #stopHolding(): void {
    if (this.#isHolding) this.#hold.reset(0);
    this.#isHolding = false;
  }

  /** Starts the loop that the task calls for, and ends the other. */
  #engage(): void {
    const task = this.#task;
    if (task.name === 'none' || task.name === 'run') return;
    const isSpent = this.#heat.warmth === 'spent';
    if (task.name === 'crawl' && !this.#ended && !isSpent) {
      this.#crawl ??= new Crawl(this.#bounds, this.#dutyToStartWith(task.erpm));
      this.#crawl.aim(task.erpm);
      this.#stopHolding();
    } else if (this.#spec.role === 'drive' && this.#config.safety.hold.enabled && !this.lifted && !isSpent) {
      if (!this.#isHolding) this.#hold.reset(this.#heading * Math.max(1, Math.abs(this.#sample?.erpm ?? 0)));
      this.#isHolding = true;
      this.#heading = 0;
      this.#hold.use(task.name === 'stand' ? task.means : 'duty');
    } else this.#stopHolding();
  }

  /** The duty that now holds the wheel on its slope, or the duty that now drives it, scaled down to the new speed. */
  #dutyToStartWith(erpm: number): { readonly duty: number; readonly erpm: number } {
    const held = this.#hold.order;
    if (held) return { duty: held.name === 'SET_DUTY' ? held.value : 0, erpm: 0 };
    const sample = this.#sample;
    const isRunning = sample && sample.erpm * Math.sign(erpm) > this.minErpm / 2;
    if (!isRunning) return { duty: 0, erpm: 0 };
    return { duty: sample.duty * Math.min(1, erpm / sample.erpm), erpm };
  }

  #endCrawl(by: 'stall' | 'count' | 'heat'): void {
    if (this.#task.name !== 'crawl') return;
    this.#interrupted ||= by === 'count';
    this.#crawl = undefined;
    this.#handover.reset();
    this.#ended = { by, pushed: 0 };
  }

  #watchForRelease({ counts }: Sample): void {
    if (this.#task.name !== 'crawl' || this.#ended?.by !== 'stall') return;
    this.#ended.pushed += counts * Math.sign(this.#task.erpm);
    if (this.#ended.pushed >= FREED_COUNTS) this.#ended = undefined;
  }

  #watchTurning({ counts, seconds }: Sample): void {
    const turning = this.#turning;
    turning.counts += counts;
    turning.seconds += seconds;
    if (turning.seconds < TURNING.windowS) return;
    const isTurning = this.#task.name === 'stand' && Math.abs(turning.counts) >= TURNING.counts;
    this.#turning = { counts: 0, seconds: 0, windows: isTurning ? turning.windows + 1 : 0 };
  }
}
