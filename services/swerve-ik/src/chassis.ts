import type { Cancel, Context, Diagnosis } from '@swervebus/bus';
import {
  aim,
  fold,
  isStill,
  moduleState,
  shape,
  STILL,
  topSpeed,
  type Setpoint,
  type Twist,
} from '@swervebus/kinematics';
import { wheelTopics, type Corner, type topics } from '@swervebus/messages';
import { feasible, modulesOf, wheelData, type BaseModule } from './base.ts';
import { followMotion } from './motion.ts';
import { leadMs, SkewCorrector } from './skew.ts';
import { minWheelSpeed, raiseTwist, raiseWheel } from './slow.ts';
import type { SteeringLag } from './steering-lag.ts';
import { SteeringMonitor } from './steering-monitor.ts';

type ChassisContext = Context<
  typeof topics.prevPid | typeof topics.jointStates,
  (typeof wheelTopics)[Corner]
>;

/**
 * - direct: goes out once, as it is.
 * - repeated: goes out as it is, and again each period.
 * - shaped: is approached within the limits, one step each period.
 */
export type Handling = 'direct' | 'repeated' | 'shaped';

export interface Order {
  readonly twist: Twist;
  readonly handling: Handling;
  /** The order is not repeated from this time on. */
  readonly expiresAt: number;
}

/** A crawl is worth a warning after this long; every start and stop passes through one. */
const CRAWL_MS = 1000;

/** Carries out one order at a time on the wheel topics. */
export class Chassis {
  readonly #context: ChassisContext;
  readonly #monitor: SteeringMonitor;
  readonly #lag: SteeringLag;
  readonly #motion: () => Twist | undefined;
  #setpoint: Setpoint<BaseModule>;
  #sentAt = -Infinity;
  /** The total commanded rotation of the body, in rad, as of `#sentAt`. */
  #yaw = 0;
  #order?: Order;
  #skew = new SkewCorrector();
  #cancelTimer?: Cancel;
  #crawl?: { readonly since: number; warning?: string };

  /** `held` tells whether the CAN driver keeps the wheels from following. */
  constructor(context: ChassisContext, held: () => boolean, lag: SteeringLag) {
    this.#context = context;
    this.#lag = lag;
    this.#motion = followMotion(context);
    this.#setpoint = { twist: STILL, modules: modulesOf(context.config) };
    this.#monitor = new SteeringMonitor(
      context,
      () => this.#setpoint.modules,
      // A wheel that is told to stand is not steered, so it may point anywhere.
      () => this.#order !== undefined && !isStill(this.#order.twist) && !held(),
      lag,
    );
    context.diagnose((): Diagnosis[] => {
      const message = this.#crawl?.warning;
      return message ? [{ name: 'speed', level: 'warn', message }] : [];
    });
  }

  follow(order: Order): void {
    const { config } = this.#context;
    const stepping = this.#order?.handling === 'shaped' && order.handling === 'shaped';
    this.#order = { ...order, twist: raiseTwist(order.twist, this.#setpoint.modules, config) };
    this.#watchCrawl(this.#order.twist);
    if (!stepping) this.#skew = new SkewCorrector();
    if (config.drive.shaping.correct_skew) this.#skew.hear(this.#order.twist, this.#yawNow());
    if (stepping) return;
    this.#cancelTimer?.();
    const { period_ms } = config.drive.shaping;
    this.#cancelTimer =
      order.handling === 'direct' ? undefined : this.#context.every(period_ms, () => this.#step());
    this.#step();
  }

  /** Drops the order and sends one unshaped zero, unless the wheels' last command was already zero. */
  stop(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#order = this.#crawl = undefined;
    if (!isStill(this.#setpoint.twist)) this.#send(this.#direct(STILL));
  }

  /** ms that the body needs to come to rest from the speed it was last told. */
  stoppingMs(): number {
    const { twist, modules } = this.#setpoint;
    return (topSpeed(twist, modules) / this.#context.config.drive.shaping.max_deceleration) * 1000;
  }

  /** Points every wheel at the centre, so that none can roll without the others sliding. */
  cross(): void {
    const modules = this.#setpoint.modules.map((module) => {
      const angle = module.steer ? Math.atan(module.y / module.x) : 0;
      return { ...module, speed: 0, angle };
    });
    this.#send({ twist: STILL, modules });
  }

  #step(): void {
    const order = this.#order;
    // After this process stalls, this timer may fire before the input's overdue watchdog.
    if (!order || this.#context.now() >= order.expiresAt) return this.stop();
    this.#send(order.handling === 'shaped' ? this.#shaped(order.twist) : this.#direct(order.twist));
  }

  #direct(wanted: Twist): Setpoint<BaseModule> {
    const { config } = this.#context;
    const { modules } = this.#setpoint;
    const twist = feasible(wanted, modules, config);
    if (config.drive.steering.travel_deg > 90) return aim(modules, twist);
    const folded = modules.map((module) => {
      const state = moduleState(twist, module, module.angle);
      return { ...module, ...(state.speed === 0 ? state : fold(state)) };
    });
    return { twist, modules: folded };
  }

  #shaped(ordered: Twist): Setpoint<BaseModule> {
    const { config } = this.#context;
    const { max_acceleration, max_deceleration, max_steering_rate_deg, period_ms, skew_lead_ms } =
      config.drive.shaping;
    const { twist, modules } = this.#setpoint;
    const period = period_ms / 1000;
    const seconds = isStill(twist)
      ? period
      : Math.min((this.#context.now() - this.#sentAt) / 1000, 2 * period);
    const current = feasible(this.#skew.current(ordered, this.#yawNow()), modules, config);
    const wanted = this.#skew.held(current, period, (skew_lead_ms ?? leadMs(this.#lag.ms ?? 0)) / 1000);
    // A hand-tuned `skew_lead_ms` already makes up for the drift that `track` measures.
    if (skew_lead_ms === undefined) this.#skew.track(current, twist, this.#motion(), modules, seconds);
    return shape(this.#setpoint, feasible(this.#skew.returning(wanted), modules, config), {
      speedUp: max_acceleration * seconds,
      slowDown: max_deceleration * seconds,
      steer: ((max_steering_rate_deg * Math.PI) / 180) * seconds,
      throttle: this.#monitor.alignment(modules),
      turned: this.#skew.ratio * twist.wz * seconds,
    });
  }

  #yawNow(): number {
    const { wz } = this.#setpoint.twist;
    return wz === 0 ? this.#yaw : this.#yaw + (wz * (this.#context.now() - this.#sentAt)) / 1000;
  }

  #send(setpoint: Setpoint<BaseModule>): void {
    const { config } = this.#context;
    this.#yaw = this.#yawNow();
    this.#sentAt = this.#context.now();
    this.#setpoint = setpoint;
    for (const module of setpoint.modules) {
      this.#lag.told(module.corner, module.angle, this.#sentAt);
      this.#context.publish(wheelTopics[module.corner], {
        data: wheelData(raiseWheel(module, config), config),
      });
    }
  }

  #watchCrawl(twist: Twist): void {
    const { config, log } = this.#context;
    const now = this.#context.now();
    const [speed, least] = [topSpeed(twist, this.#setpoint.modules), minWheelSpeed(config)];
    const crawl = speed > 0 && speed < least ? (this.#crawl ?? { since: now }) : undefined;
    this.#crawl = crawl;
    if (!crawl || crawl.warning || now - crawl.since < CRAWL_MS) return;
    crawl.warning =
      `too slow to turn the wheels: ${speed.toFixed(2)} m/s is under the VESCs' minimum of ${least.toFixed(2)} m/s; ` +
      'see drive.min_rpm and drive.below_min_rpm';
    log.warn(crawl.warning);
  }
}
