import type { Cancel, Context, Watchdog } from '@swervebus/bus';
import type { Command, Readings } from '@swervebus/vesc';
import type { MotorSpec } from './limits.ts';
import { LowSpeed } from './low-speed/index.ts';
import { MotorOutput } from './motor-output.ts';
import { NEXT_STATE, type MotorEvent, type MotorState, type Verdict } from './motor-states.ts';
import type { Vesc } from './vesc.ts';

/**
 * A zero speed times out after this fraction of the command time-out: 70 ms of 200, enough for a 20 Hz stream. Services
 * send one zero when their input times out, and that zero must not delay the brake by another 200 ms.
 */
const ZERO_HOLD = 0.35;
/** Zeros closer together than this fraction of the time-out come from several services timing out, not a stream. */
const SAME_MOMENT = 0.1;
/** A joint within this many degrees of a position counts as being there. */
const CLOSE_DEG = 1;
/** A wheel that still turns this fast, this long after it was braked, is rolling away. */
const ROLLING_ERPM = 300;
const BRAKING_MS = 500;
/** The shortest time between two updates of the crawl or hill hold, however fast the status frames come. */
const LOOP_GAP_MS = 12;

type MotorContext = Pick<Context, 'config' | 'now' | 'after' | 'role' | 'watchdog'>;

/** One motor. It follows the state machine in motor-states.ts, and sends the frames that each state calls for. */
export class Motor {
  readonly spec: MotorSpec;
  readonly vesc: Vesc;
  readonly #context: MotorContext;
  readonly #output: MotorOutput;
  readonly #timeout: Watchdog;
  readonly #zeroTimeout: Watchdog;
  readonly #lowSpeed: LowSpeed;
  #state: MotorState = 'stopped';
  #following?: { readonly command: Command; readonly at: number };
  /** Set while the last frame sent came from the crawl or the hill hold. */
  #cancelExpiry?: Cancel;
  #closedAt = -Infinity;
  #zeroAt = -Infinity;
  #stoppedAt: number;
  #brake: 'normal' | 'hard' = 'normal';
  /** Whether a stop means holding a position, and which. */
  #holdsPosition: boolean;
  #position?: number;
  /** When the motor last left `lost`. Earlier readings are not trusted, since the joint may have been moved. */
  #regainedAt = -Infinity;

  constructor(context: MotorContext, vesc: Vesc, send: (command: Command) => boolean) {
    this.spec = vesc.spec;
    this.vesc = vesc;
    this.#context = context;
    this.#output = new MotorOutput(vesc, send);
    this.#lowSpeed = new LowSpeed(vesc.spec, context.config);
    this.#stoppedAt = context.now();
    this.#holdsPosition = vesc.spec.holdsFromStart;
    const timeoutMs = context.config.safety.command_timeout_ms;
    this.#timeout = context.watchdog(timeoutMs, () => this.stop());
    this.#zeroTimeout = context.watchdog(timeoutMs * ZERO_HOLD, () => this.stop());
  }

  get takesCommands(): boolean {
    return NEXT_STATE[this.#state].command === 'following';
  }

  get isFollowing(): boolean {
    return this.#state === 'following';
  }

  /** Whether the motor is following a non-zero command. */
  get isDriven(): boolean {
    return this.#state === 'following' && this.#following?.command.value !== 0;
  }

  get isHoldLifted(): boolean {
    return this.#lowSpeed.lifted;
  }

  /** Whether this drive motor should be stopped, but neither the brake nor the hill hold stops it. */
  get keepsTurning(): boolean {
    return this.rollsOn || (this.#lowSpeed.keepsTurning && !this.#lowSpeed.lifted);
  }

  /** Why the motor cannot crawl or hold, or soon will be unable to. */
  get lowSpeedWarning(): string | undefined {
    return this.#lowSpeed.warning(this.#context.now());
  }

  /** The target position, while the motor is following a position command. */
  get heading(): number | undefined {
    return this.#state === 'following' ? this.#position : undefined;
  }

  /** A drive motor that the brake has not brought to rest. */
  get rollsOn(): boolean {
    const now = this.#context.now();
    if (this.spec.role !== 'drive' || this.#state === 'following' || this.spec.stop === 'limp') return false;
    if (this.#lowSpeed.isBlind(now)) return false;
    return now - this.#stoppedAt > BRAKING_MS && Math.abs(this.vesc.status(now).erpm ?? 0) > ROLLING_ERPM;
  }

  /** The motor's position, using only readings taken since its VESC was last lost. */
  trustedPosition(): number | undefined {
    return this.#state === 'lost' ? undefined : this.vesc.position(this.#context.now(), this.#regainedAt);
  }

  follow(command: Command): void {
    const now = this.#context.now();
    if (this.#isBetterStopped(command, now)) return;
    this.#handle('command');
    if (this.#state !== 'following') return;
    this.#brake = 'normal';
    this.#position = command.name === 'SET_POS' ? command.value : undefined;
    this.#holdsPosition ||= command.name === 'SET_POS';
    this.#following = { command, at: now };
    this.#output.sendIfNewOrDue(this.#frameFor(command, now), now);
    if (this.spec.role === 'drive' && command.value === 0) return this.#onZero(now);
    this.#zeroAt = -Infinity;
    this.#zeroTimeout.cancel();
    this.#timeout.feed();
  }

  hear(readings: Readings): void {
    const now = this.#context.now();
    if (this.#lowSpeed.hear(readings, now) && now - this.#closedAt >= LOOP_GAP_MS) this.#closeLoop();
  }

  /** The VESC's own setting, which takes the place of `drive.min_rpm`. */
  setMinErpm(erpm: number): void {
    this.#lowSpeed.minErpm = erpm;
  }

  liftHold(lifted: boolean): void {
    this.#lowSpeed.lifted = lifted;
  }

  /** Ends the command that it follows, as if that had timed out. */
  stop(): void {
    if (this.#handle('timeout')) this.repeatStop();
  }

  obey(verdict: Verdict, estop: boolean): void {
    const harder = estop && this.#brake !== 'hard';
    if (harder) this.#brake = 'hard';
    else if (verdict === 'allow' && this.#state === 'blocked' && !this.rollsOn) this.#brake = 'normal';
    if (this.#handle(verdict) || harder) this.repeatStop();
  }

  /** The last frame before the driver ends. */
  shutDown(): void {
    if (this.#state !== 'lost') this.#handle('block');
    // Once the driver has exited, nothing would notice a slipping handbrake.
    this.liftHold(true);
    this.repeatStop();
  }

  /** Call it periodically: a VESC that gets no frames runs on for a second and then coasts. */
  repeatStop(): void {
    if (this.#state === 'following') return;
    const now = this.#context.now();
    if (this.#state === 'lost' || this.vesc.outOfRangeDeg(now) !== undefined) this.#position = undefined;
    else if (this.#holdsPosition) this.#position ??= this.#measured();
    if (this.#brake === 'normal' && this.rollsOn) this.#brake = 'hard';
    this.#output.send(this.#frameFor(this.#stopAction(), now), now);
  }

  /** Sends the next frame of the crawl or hill hold. If that loop has ended, goes back to the plain command. */
  #closeLoop(): void {
    const now = this.#context.now();
    const following = this.#state === 'following' ? this.#following : undefined;
    // After this process stalls, status frames may be handled before the overdue watchdog fires.
    if (following && now - following.at >= this.#context.config.safety.command_timeout_ms) return;
    this.#closedAt = now;
    const wasLooping = this.#cancelExpiry !== undefined;
    const frame = this.#frameFor(following?.command ?? this.#stopAction(), now);
    if (wasLooping || this.#cancelExpiry) this.#output.sendIfNewOrDue(frame, now);
  }

  /** The command itself, unless the crawl or the hold has a frame to put in its place. */
  #frameFor(command: Command, now: number): Command {
    const context = this.#context;
    // A standby's frames are not sent, so its control loops would wind up.
    const frame = this.#lowSpeed.replace(command, context.role() === 'standby' ? 'lost' : this.#state, now);
    this.#cancelExpiry?.();
    this.#cancelExpiry = frame && context.after(this.#lowSpeed.expiresAt - now + 1, () => this.#closeLoop());
    return frame ?? command;
  }

  /** Returns whether the state changed. */
  #handle(event: MotorEvent): boolean {
    const from = this.#state;
    const to = NEXT_STATE[from][event];
    if (to === from) return false;
    this.#state = to;
    const now = this.#context.now();
    if (from === 'lost') this.#regainedAt = now;
    if (from === 'following') {
      this.#stoppedAt = now;
      this.#timeout.cancel();
      this.#zeroTimeout.cancel();
    }
    // After a time-out a wheel finishes its turn to the last angle. Otherwise a joint stays where it is.
    if (to === 'blocked' || (from === 'following' && this.spec.role === 'arm')) this.#holdHere(from);
    return true;
  }

  #holdHere(from: MotorState): void {
    const here = this.#measured();
    if (here === undefined || !this.#holdsPosition) return;
    const isThere = from !== 'following' && Math.abs(here - (this.#position ?? Infinity)) <= CLOSE_DEG;
    if (!isThere) this.#position = here;
  }

  #isBetterStopped({ name, value }: Command, now: number): boolean {
    if (name === 'SET_POS') return this.vesc.awaitsPosition(now);
    // From firmware 6.00 a zero speed does not engage a motor that has just started, and leaves it free.
    const isBraking = this.#state === 'stopped' && this.spec.stop !== 'limp';
    return name === 'SET_RPM' && value === 0 && isBraking && this.vesc.condition(now) !== 'never-heard';
  }

  #onZero(now: number): void {
    const gap = (now - this.#zeroAt) / this.#context.config.safety.command_timeout_ms;
    if (gap > SAME_MOMENT && gap < 1) this.#timeout.cancel();
    this.#zeroAt = now;
    this.#zeroTimeout.feed();
  }

  /** The measured position, if it lies within the range allowed for SET_POS. */
  #measured(): number | undefined {
    const deg = this.trustedPosition();
    const range = this.spec.ranges.SET_POS;
    if (deg === undefined || !range) return undefined;
    const allowed = Math.max(range[0], Math.min(range[1], deg));
    return Math.abs(allowed - deg) <= CLOSE_DEG ? allowed : undefined;
  }

  #stopAction(): Command {
    const { id, stop, role } = this.spec;
    const { brake_current, estop_brake_current } = this.#context.config.safety;
    if (stop === 'limp') return { id, name: 'SET_CURRENT', value: 0 };
    if (stop === 'hold' && this.#position !== undefined)
      return { id, name: 'SET_POS', value: this.#position };
    if (role !== 'drive' || this.#brake === 'normal')
      return { id, name: 'SET_CURRENT_BRAKE', value: brake_current };
    // A zero speed may use the VESC's whole current limit, and the e-stop must not be weaker than that.
    return estop_brake_current === 'full'
      ? { id, name: 'SET_CURRENT_BRAKE_REL', value: 1 }
      : { id, name: 'SET_CURRENT_BRAKE', value: estop_brake_current };
  }
}
