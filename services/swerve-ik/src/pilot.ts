import { isDeepStrictEqual } from 'node:util';
import { Arbiter, watchShutOut, type Cancel, type Context, type Watchdog } from '@swervebus/bus';
import { isStill, STILL, type Twist } from '@swervebus/kinematics';
import {
  defineTopic,
  Refusal,
  renamed,
  ros,
  topics,
  type DriveState,
  type SafetyState,
} from '@swervebus/messages';
import { stickTwist } from './base.ts';
import { Chassis, type Handling } from './chassis.ts';
import { Modes } from './modes.ts';
import { Mux, type Input } from './mux.ts';
import { SteeringLag } from './steering-lag.ts';

/** m/s or rad/s. More is a sender's bug or a wrong unit, and not a wish for full speed. */
const MAX_REQUEST = 100;
/** After the driving sender is lost, other pads' zeros are ignored for this long, so that the brakes stay on. */
const BRAKING_MS = 1000;

/** Locks are retained, so one that was set before this service started still applies. */
const lockTopic = defineTopic({
  pattern: 'lock',
  kind: 'state',
  schema: topics.estop.schema.pick({ data: true }),
  writers: ['operator'],
  description: 'Engages or lifts a lock under `mux.locks`.',
});

/** What is kept for each input. */
interface Listener {
  readonly input: Input;
  /** Chooses between the senders on the input's topic. The Mux then chooses between the inputs. */
  readonly arbiter: Arbiter;
  /** Stops the rover when the input falls silent. */
  readonly watchdog: Watchdog;
}

/** The last command that asked for motion. */
interface Motion {
  readonly input: Input;
  readonly sender: string;
  /** Until then, a zero from any other sender is ignored. */
  readonly guardedUntil: number;
}

/**
 * Listens to every input, and passes the commands of the input in control to the chassis. Ignores a sender that the CAN
 * driver has shut out, so that another sender can drive meanwhile.
 */
export class Pilot {
  readonly #context: Context;
  readonly #mux: Mux;
  readonly #chassis: Chassis;
  readonly #modes: Modes;
  readonly #lag = new SteeringLag();
  readonly #isShutOut: (topic: string, sender: string) => boolean;
  /** The input that the chassis is following. */
  #following?: Input;
  /** Undefined if the last order was to stand still. */
  #lastMotion?: Motion;
  /** Why the CAN driver holds the wheels, while it does. */
  #heldBecause?: string;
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
    const context = this.#context;
    const sticks = this.#listenerFor(this.#mux.sticks);
    const claimTimer = context.watchdog(this.#stickClaimMs, () => this.#report());
    context.on(topics.swerve, ({ data }, { sender }) =>
      this.#onSticks(sticks, claimTimer, stickTwist(data, context.config), sender),
    );
    for (const input of this.#mux.twists) {
      const listener = this.#listenerFor(input);
      // A header's stamp is never read: the sender's clock may be hours off, either way.
      context.on(renamed(topics.cmdVel, input.topic), (message, { sender }) =>
        this.#onTwist(listener, planarTwist(ros.twistOf(message)), sender),
      );
    }
    for (const lock of this.#mux.locks) this.#hearLock(lock);
    context.on(topics.safetyState, (state) => this.#onSafetyState(state));
    this.#report();
  }

  /** The sticks keep control at least until their last command times out, so that no other input gets in between. */
  get #stickClaimMs(): number {
    return Math.max(this.#context.config.mux.stick_hold_ms, this.#mux.sticks.timeoutMs);
  }

  #onSticks(listener: Listener, claimTimer: Watchdog, twist: Twist, sender: string): void {
    const { input, arbiter } = listener;
    const { mux, drive } = this.#context.config;
    const now = this.#context.now();
    const atRest = isStill(twist);
    const wasDriving = arbiter.driver(now) !== undefined;

    // 1. Does this sender count?
    if (atRest && this.#wouldInterrupt(input, sender)) return;
    if (!this.#admit(listener, sender, atRest)) return;

    // 2. Sticks that are pushed, or have just been let go, take control. A pad that lies on the table does not.
    if (!atRest) this.#modes.unpark();
    if (!atRest || wasDriving) {
      this.#mux.claim(input, now + (atRest ? mux.stick_hold_ms : this.#stickClaimMs), false);
      claimTimer.feed();
    }

    // 3. Follow them if they have control, or if they are at rest and no other input is being followed.
    const inBodyFrame = atRest ? STILL : this.#modes.orient(twist);
    const nobodyElseDrives = this.#following === undefined || this.#following === input;
    if ((atRest && nobodyElseDrives) || this.#winsOrRefuse(input, atRest))
      this.#follow(input, sender, inBodyFrame ?? STILL, drive.shaping.swerve ? 'shaped' : 'direct');
    if (!inBodyFrame)
      throw new Refusal('odom is silent, so field-oriented driving has no heading; switch it off to drive');
  }

  #onTwist(listener: Listener, twist: Twist, sender: string): void {
    const { input } = listener;
    const atRest = isStill(twist);
    if (!this.#admit(listener, sender, atRest)) return;
    this.#mux.claim(input, this.#context.now() + input.timeoutMs, atRest);

    if (this.#modes.state.x_lock) {
      if (!atRest) throw new Refusal('parked in the X-lock: press its button again, or move a stick');
    } else if (this.#winsOrRefuse(input, atRest)) {
      this.#follow(input, sender, twist, this.#context.config.drive.shaping.cmd_vel ? 'shaped' : 'repeated');
    } else if (this.#following === input) {
      this.#stop();
    }
  }

  #onSafetyState({ estop, stopped, reason }: SafetyState): void {
    const wasHeld = this.#heldBecause !== undefined;
    const isHeld = estop || stopped;
    this.#heldBecause = isHeld ? reason || 'e-stop' : undefined;
    const motion = this.#following && this.#lastMotion;
    const senderIsShutOut = motion && this.#isShutOut(motion.input.topic, motion.sender);
    if (senderIsShutOut || (isHeld && !wasHeld)) this.#stop();
  }

  /** Whether a command counts: its sender is not shut out, and no other sender on its topic is driving. */
  #admit({ input, arbiter, watchdog }: Listener, sender: string, atRest: boolean): boolean {
    if (!atRest && this.#isShutOut(input.topic, sender)) return false;
    if (!arbiter.admit(sender, atRest, this.#context.now())) return false;
    watchdog.feed();
    return true;
  }

  /** Whether a zero from this sender would cut into another's motion, or into the braking that follows it. */
  #wouldInterrupt(input: Input, sender: string): boolean {
    const motion = this.#lastMotion;
    if (!motion || this.#context.now() >= motion.guardedUntil) return false;
    return motion.input !== input || motion.sender !== sender;
  }

  #hearLock(lock: Input): void {
    const set = (engaged: boolean): void => {
      this.#mux.setLock(lock, engaged);
      if (this.#following && this.#mux.lockOn(this.#following)) this.#stop();
      this.#report();
    };
    const silence = lock.timeoutMs > 0 ? this.#context.watchdog(lock.timeoutMs, () => set(true)) : undefined;
    this.#context.on(renamed(lockTopic, lock.topic), ({ data }, { retained }) => {
      // A retained message does not show that the lock's sender is alive.
      if (silence && retained) return;
      silence?.feed();
      set(data);
    });
  }

  #listenerFor(input: Input): Listener {
    const onTimeout = (): void => (this.#following === input ? this.#stop() : this.#report());
    const watchdog = this.#context.watchdog(input.timeoutMs, onTimeout);
    return { input, arbiter: new Arbiter(input.timeoutMs), watchdog };
  }

  /** Whether the input has control. Throws a Refusal if a lock blocks it, so that its sender learns why. */
  #winsOrRefuse(input: Input, atRest: boolean): boolean {
    const lock = this.#mux.lockOn(input);
    if (lock && !atRest) throw new Refusal(`shut out by the lock "${lock.name}"`);
    return this.#mux.winner(this.#context.now()) === input;
  }

  #follow(input: Input, sender: string, twist: Twist, handling: Handling): void {
    // A command that ramped up during a stop would be at full speed when the stop ends, so it is refused here.
    // A direct command has no ramp, and goes on to the CAN driver, which refuses it.
    if (this.#heldBecause !== undefined && handling !== 'direct') {
      if (isStill(twist)) return;
      throw new Refusal(`stopped: ${this.#heldBecause}`);
    }
    this.#following = input;
    const expiresAt = this.#context.now() + input.timeoutMs;
    this.#lastMotion = isStill(twist) ? undefined : { input, sender, guardedUntil: expiresAt + BRAKING_MS };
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
