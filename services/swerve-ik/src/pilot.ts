import { isDeepStrictEqual } from 'node:util';
import { Arbiter, watchShutOut, type Cancel, type Context, type Watchdog } from '@swervebus/bus';
import { isStill, STILL, type Twist } from '@swervebus/kinematics';
import { defineTopic, Refusal, renamed, ros, topics, type DriveState } from '@swervebus/messages';
import { stickTwist } from './base.ts';
import { Chassis, type Handling } from './chassis.ts';
import { Modes } from './modes.ts';
import { Mux, type Input } from './mux.ts';
import { SteeringLag } from './steering-lag.ts';

/** m/s or rad/s. More is a sender's bug or a wrong unit, and not a wish for full speed. */
const MAX_REQUEST = 100;
/** After the sender that drove is lost, the brakes get this long before another pad's zeros take them off. */
const BRAKING_MS = 1000;

/** A lock is state: one that was retained before this service started still holds. */
const lockTopic = defineTopic({
  pattern: 'lock',
  kind: 'state',
  schema: topics.estop.schema.pick({ data: true }),
  writers: ['operator'],
  description: 'Engages or lifts a lock under `mux.locks`.',
});

/**
 * Listens to every input, and gives the chassis the orders of the one in control.
 * It passes over a sender that the CAN driver has shut out, so that another can drive meanwhile.
 */
export class Pilot {
  readonly #context: Context;
  readonly #mux: Mux;
  readonly #chassis: Chassis;
  readonly #modes: Modes;
  readonly #lag = new SteeringLag();
  readonly #isShutOut: (topic: string, sender: string) => boolean;
  /** The input whose order the chassis has. */
  #following?: Input;
  /** Why the CAN driver holds the wheels, while it does. */
  #heldBecause?: string;
  /** Who gave the last order, unless that was to stand still, and until when that keeps resting pads unheard. */
  #mover?: { readonly input: Input; readonly sender: string; readonly until: number };
  #cancelCrossing?: Cancel;
  #published?: DriveState;

  constructor(context: Context) {
    this.#context = context;
    this.#isShutOut = watchShutOut(context);
    this.#mux = new Mux(context.config);
    this.#chassis = new Chassis(context, () => this.#heldBecause !== undefined, this.#lag);
    this.#modes = new Modes(context, () => this.#onModes(), this.#lag);
  }

  start(): void {
    this.#hearSticks(this.#mux.sticks);
    for (const input of this.#mux.twists) this.#hearTwists(input);
    for (const lock of this.#mux.locks) this.#hearLock(lock);
    this.#context.on(topics.safetyState, ({ estop, stopped, reason }) => {
      const wasHeld = this.#heldBecause !== undefined;
      this.#heldBecause = estop || stopped ? reason || 'e-stop' : undefined;
      const mover = this.#mover;
      const moverIsShutOut = this.#following && mover && this.#isShutOut(mover.input.topic, mover.sender);
      if (moverIsShutOut || (!wasHeld && this.#heldBecause !== undefined)) this.#stop();
    });
    this.#report();
  }

  #hearSticks(input: Input): void {
    const context = this.#context;
    const { mux, drive } = context.config;
    const arbiter = new Arbiter(input.timeoutMs);
    const timeout = this.#timeoutOf(input);
    // Their claim lasts as long as their command at least, or a rival could get in between two messages.
    const holdMs = Math.max(mux.stick_hold_ms, input.timeoutMs);
    const hold = context.watchdog(holdMs, () => this.#report());

    context.on(topics.swerve, ({ data }, { sender }) => {
      const now = context.now();
      const twist = stickTwist(data, context.config);
      const atRest = isStill(twist);
      if (!atRest && this.#isShutOut(input.topic, sender)) return;
      const mover = this.#mover;
      if (atRest && mover && now < mover.until && (mover.input !== input || mover.sender !== sender)) return;
      const wasDriving = arbiter.driver(now) !== undefined;
      if (!arbiter.admit(sender, atRest, now)) return;
      timeout.feed();
      if (!atRest) this.#modes.unpark();
      if (!atRest || wasDriving) {
        this.#mux.claim(input, now + (atRest ? mux.stick_hold_ms : holdMs), false);
        hold.feed();
      }
      const oriented = atRest ? STILL : this.#modes.orient(twist);
      // A pad at rest claims nothing, and is heard only while nobody else drives.
      const idle = atRest && (this.#following ?? input) === input;
      if (idle || this.#wins(input, atRest))
        this.#follow(input, sender, oriented ?? STILL, drive.shaping.swerve ? 'shaped' : 'direct');
      if (!oriented)
        throw new Refusal('odom is silent, so field-oriented driving has no heading; switch it off to drive');
    });
  }

  #hearTwists(input: Input): void {
    const context = this.#context;
    const arbiter = new Arbiter(input.timeoutMs);
    const timeout = this.#timeoutOf(input);
    const handling = context.config.drive.shaping.cmd_vel ? 'shaped' : 'repeated';

    // A header's stamp is never read: the sender's clock may be hours off, either way.
    context.on(renamed(topics.cmdVel, input.topic), (message, { sender }) => {
      const now = context.now();
      const twist = planarTwist(ros.twistOf(message));
      const atRest = isStill(twist);
      if (!atRest && this.#isShutOut(input.topic, sender)) return;
      if (!arbiter.admit(sender, atRest, now)) return;
      timeout.feed();
      this.#mux.claim(input, now + input.timeoutMs, atRest);
      if (!this.#modes.state.x_lock) {
        if (this.#wins(input, atRest)) this.#follow(input, sender, twist, handling);
        else if (this.#following === input) this.#stop();
      } else if (!atRest) throw new Refusal('parked in the X-lock: press its button again, or move a stick');
    });
  }

  #hearLock(lock: Input): void {
    const set = (engaged: boolean): void => {
      this.#mux.setLock(lock, engaged);
      if (this.#following && this.#mux.lockOn(this.#following)) this.#stop();
      this.#report();
    };
    const silence = lock.timeoutMs > 0 ? this.#context.watchdog(lock.timeoutMs, () => set(true)) : undefined;
    this.#context.on(renamed(lockTopic, lock.topic), ({ data }, { retained }) => {
      // A retained message is no sign of life.
      if (silence && retained) return;
      silence?.feed();
      set(data);
    });
  }

  #timeoutOf(input: Input): Watchdog {
    return this.#context.watchdog(input.timeoutMs, () =>
      this.#following === input ? this.#stop() : this.#report(),
    );
  }

  /** Losing to another input is routine. Being locked out is worth saying. */
  #wins(input: Input, atRest: boolean): boolean {
    const lock = this.#mux.lockOn(input);
    if (lock && !atRest) throw new Refusal(`shut out by the lock "${lock.name}"`);
    return this.#mux.winner(this.#context.now()) === input;
  }

  #follow(input: Input, sender: string, twist: Twist, handling: Handling): void {
    // What this service would repeat or ramp up during a stop would leap out at the release.
    // A direct command goes on to the CAN driver, which has the last word.
    if (this.#heldBecause !== undefined && handling !== 'direct') {
      if (isStill(twist)) return;
      throw new Refusal(`stopped: ${this.#heldBecause}`);
    }
    this.#following = input;
    const expiresAt = this.#context.now() + input.timeoutMs;
    this.#mover = isStill(twist) ? undefined : { input, sender, until: expiresAt + BRAKING_MS };
    this.#chassis.follow({ twist, handling, expiresAt });
    this.#report();
  }

  #stop(): void {
    this.#following = undefined;
    this.#chassis.stop();
    this.#report();
  }

  #onModes(): void {
    const { x_lock } = this.#modes.state;
    if (!x_lock) this.#cancelCrossing?.();
    else if (!this.#published?.x_lock) {
      // Crossing the wheels of a rolling rover could tip it.
      this.#cancelCrossing = this.#context.after(this.#chassis.stoppingMs(), () => {
        if (this.#heldBecause === undefined) this.#chassis.cross();
      });
      this.#stop();
    }
    this.#report();
  }

  #report(): void {
    const state = {
      source: this.#modes.state.x_lock ? 'none' : (this.#mux.winner(this.#context.now())?.name ?? 'none'),
      locks: this.#mux.engagedLocks().map(({ name }) => name),
      ...this.#modes.state,
    };
    if (isDeepStrictEqual(state, this.#published)) return;
    this.#published = state;
    this.#context.publish(topics.driveState, state);
  }
}

/** The part of a Twist that a body on the ground can follow. */
function planarTwist({ linear, angular }: ros.Twist): Twist {
  const fields = { 'linear.x': linear.x, 'linear.y': linear.y, 'angular.z': angular.z };
  for (const [field, value] of Object.entries(fields)) {
    if (Math.abs(value) > MAX_REQUEST)
      throw new Refusal(`${value} is out of range: the unit is m/s or rad/s, up to ${MAX_REQUEST}`, field);
  }
  return { vx: linear.x, vy: linear.y, wz: angular.z };
}
