import type { Context } from '@swervebus/bus';
import { rotateTwist, type Twist } from '@swervebus/kinematics';
import { Refusal, topics, type DriveState } from '@swervebus/messages';
import { feasible, modulesOf, type BaseModule } from './base.ts';
import { followHeading, type Heading } from './heading.ts';
import { aimAhead } from './skew.ts';
import { FEEDBACK_AGE_MS, type SteeringLag } from './steering-lag.ts';

export type ModeState = Pick<DriveState, 'x_lock' | 'field_oriented' | 'field_yaw'>;
type ModesContext = Context<typeof topics.joy | typeof topics.odom | typeof topics.driveState, never>;

/** The heading is stale after ten missed periods of `odom`. */
const MISSED_PERIODS = 10;
/** The pad sends at 20 Hz. */
const STICK_PERIOD_S = 0.05;
const MAX_PADS = 16;

/** Field-oriented driving and the X-lock, each toggled by a button. */
export class Modes {
  readonly #context: ModesContext;
  readonly #onChange: () => void;
  readonly #lag: SteeringLag;
  readonly #heading: () => Heading | undefined;
  readonly #modules: readonly BaseModule[];
  /** The buttons that each pad last showed. */
  readonly #buttons = new Map<string, readonly number[]>();
  #state: ModeState = { x_lock: false, field_oriented: false, field_yaw: 0 };

  constructor(context: ModesContext, onChange: () => void, lag: SteeringLag) {
    this.#context = context;
    this.#lag = lag;
    this.#onChange = onChange;
    this.#modules = modulesOf(context.config);
    this.#heading = followHeading(context);
    context.on(topics.joy, ({ buttons }, { sender }) => this.#onButtons(buttons, sender));
    // A restart or a takeover must not unpark the rover, or change what the stick means.
    context.on(topics.driveState, ({ x_lock, field_oriented, field_yaw }, { own, retained }) => {
      if (!own && (retained || context.role() === 'standby'))
        this.#set({ x_lock, field_oriented, field_yaw });
    });
  }

  get state(): ModeState {
    return this.#state;
  }

  unpark(): void {
    if (this.#state.x_lock) this.#set({ x_lock: false });
  }

  /** What the sticks mean in the body's frame. Undefined if that needs a heading, and there is none. */
  orient(twist: Twist): Twist | undefined {
    if (!this.#state.field_oriented) return twist;
    const yaw = this.#yaw();
    if (yaw === undefined) return undefined;
    const { config } = this.#context;
    const { swerve: shaped, correct_skew, skew_lead_ms } = config.drive.shaping;
    const turned = rotateTwist(twist, this.#state.field_yaw - yaw);
    // Shaping has its own correction.
    if (shaped || !correct_skew) return turned;
    return aimAhead(
      feasible(turned, this.#modules, config),
      STICK_PERIOD_S,
      (skew_lead_ms ?? this.#measuredLeadMs()) / 1000,
    );
  }

  /** The steering lag plus the heading's age. The heading has waited in the CAN driver, in odometry, and here. */
  #measuredLeadMs(): number {
    const { config } = this.#context;
    const heading = this.#heading();
    if (this.#lag.ms === undefined || !heading) return 0;
    const inOdometry = Math.min(FEEDBACK_AGE_MS, 500 / config.odometry.rate_hz);
    return this.#lag.ms + FEEDBACK_AGE_MS + inOdometry + this.#context.now() - heading.at;
  }

  #yaw(): number | undefined {
    const { odometry, safety } = this.#context.config;
    const freshMs = Math.max((MISSED_PERIODS * 1000) / odometry.rate_hz, safety.command_timeout_ms);
    const heading = this.#heading();
    return heading && this.#context.now() - heading.at < freshMs ? heading.yaw : undefined;
  }

  #onButtons(buttons: readonly number[], sender: string): void {
    // A button that is down when a pad is first heard was not pressed just now.
    const before = this.#buttons.get(sender) ?? buttons;
    if (!this.#buttons.has(sender) && this.#buttons.size >= MAX_PADS) this.#buttons.clear();
    this.#buttons.set(sender, buttons);
    const { drive, teleop } = this.#context.config;
    const { x_lock, field_oriented } = drive.buttons;
    const taken = teleop.enabled ? [teleop.enable_button, teleop.enable_turbo_button] : [];
    const pressed = (index: number): boolean =>
      Boolean(buttons[index]) && !before[index] && !taken.includes(index);
    if (pressed(x_lock)) this.#set({ x_lock: !this.#state.x_lock });
    if (pressed(field_oriented)) this.#toggleFieldOriented();
  }

  #toggleFieldOriented(): void {
    if (this.#state.field_oriented) return this.#set({ field_oriented: false });
    if (this.#context.config.drive.type !== 'swerve')
      throw new Refusal('only a swerve base can drive field-oriented');
    const yaw = this.#yaw();
    if (yaw === undefined) throw new Refusal('field-oriented driving needs a heading, and odom is silent');
    this.#set({ field_oriented: true, field_yaw: yaw });
  }

  #set(change: Partial<ModeState>): void {
    this.#state = { ...this.#state, ...change };
    this.#onChange();
  }
}
