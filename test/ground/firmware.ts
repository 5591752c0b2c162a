// A VESC in FOC mode with the settings that it is delivered with, after motor/mcpwm_foc.c, foc_math.c and
// mcconf_default.h. The current loop is taken as instant, and the motor has a sensor.
import type { Frame } from '@swervebus/vesc';
import { answer, pong, statusFrame } from '../../services/simulator/src/protocol.ts';
import type { Control, Order } from '../../services/simulator/src/protocol.ts';
import { gaussian, type Scenario } from './scenario.ts';

const VOLTS = 24;
/** The peak phase voltage at a duty of 1. */
const FULL_VOLTS = VOLTS / Math.sqrt(3);
const [LIMIT_A, MIN_A, MAX_DUTY, TIMEOUT_S] = [60, 0.05, 0.95, 1];
const SPEED = { minErpm: 900, ramp: 25_000, kp: 0.004 / 20, ki: 0.004 / 20, kd: 0.0001 / 20 };
/** The speed estimate lags by the PLL's kp over its ki. */
const PLL_LAG_S = 2000 / 30_000;
const HALL_INTERPOLATION_ERPM = 500;
const SECTOR = Math.PI / 3;
const ERPM = 60 / (2 * Math.PI);
const [AMBIENT_C, NO_THERMOMETER_C] = [25, -38];
/** A motor of 400 g with no fan. */
const [JOULES_PER_C, WATTS_PER_C] = [200, 0.4];

const clamp = (value: number, limit: number) => Math.max(-limit, Math.min(limit, value));

/** The current that makes torque is `amps − ampsPerSpeed × speed`, so that the physics can solve for it. */
export interface Effort {
  readonly amps: number;
  readonly ampsPerSpeed: number;
}

/** Angles are electrical radians, and speeds electrical rad/s. */
export class Firmware {
  readonly id: number;
  /** V·s/rad. */
  readonly flux: number;
  command?: { readonly control: Control; readonly value: number };
  /** In the windings, whether or not it makes torque. */
  amps = 0;
  motorC = AMBIENT_C;
  /** What status 4 reports. */
  positionDeg = 0;
  /** Set it to break the count that status 5 reports. */
  miscount: (count: number) => number = (count) => count;
  /** While false it sends no status, and still obeys and answers. */
  sendsStatus = true;
  /** −1 with Invert Motor Direction, which leaves the handbrake and the phase as they are. */
  direction = 1;
  readonly #scenario: Scenario;
  readonly #random: () => number;
  #unfedS = 0;
  #phase = 0;
  #erpm = 0;
  #sector = 0;
  #tachometer = 0;
  #duty = 0;
  #loop = { target: 0, integral: 0, error: 0, derivative: 0 };

  constructor(id: number, scenario: Scenario, random: () => number) {
    this.id = id;
    this.flux = (FULL_VOLTS * ERPM) / scenario.freeErpm;
    this.#scenario = scenario;
    this.#random = random;
  }

  obey(order: Order): Frame[] {
    if (order.kind === 'ping') return [pong(order.asker, this.id)];
    if (order.kind === 'ask-fault' || order.kind === 'ask-timeout')
      return [answer(order.kind, order.asker, this.id, 0)];
    this.#unfedS = 0;
    if (order.kind === 'set') this.#set(order.control, order.value);
    return [];
  }

  step(dt: number, forwardAngle: number, forwardSpeed: number): Effort {
    const [angle, speed] = [forwardAngle * this.direction, forwardSpeed * this.direction];
    if ((this.#unfedS += dt) > TIMEOUT_S) this.command = undefined;
    this.#sense(dt, angle, speed);
    const { ohms } = this.#scenario;
    const emf = speed * this.flux;
    const effort = this.#effort(dt, angle, emf);
    if (this.command?.control === 'handbrake') {
      this.amps = clamp(this.command.value, LIMIT_A);
      const [vd, vq] = [-emf * Math.sin(angle), this.amps * ohms + emf * Math.cos(angle)];
      this.#duty = (Math.sign(vq) * Math.hypot(vd, vq)) / FULL_VOLTS;
    } else {
      this.amps = effort.amps - effort.ampsPerSpeed * speed;
      this.#duty = (emf + this.amps * ohms) / FULL_VOLTS;
    }
    const watts = 1.5 * this.amps ** 2 * ohms - (this.motorC - AMBIENT_C) * WATTS_PER_C;
    this.motorC += (watts * dt) / JOULES_PER_C;
    return { ...effort, amps: effort.amps * this.direction };
  }

  status(): Frame[] {
    if (!this.sendsStatus) return [];
    const duty = this.#duty + 0.0005 * gaussian(this.#random);
    const readings = {
      tachometer: this.miscount(this.#tachometer * this.direction),
      erpm: this.#erpm * this.direction,
      // Positive when the motor takes power, whichever way it turns.
      motorAmps: this.amps * (duty < 0 ? -1 : 1) + 0.1 * gaussian(this.#random),
      inputAmps: (this.amps * duty * Math.sqrt(3)) / 2,
      duty: duty * this.direction,
      fetC: AMBIENT_C,
      motorC: this.#scenario.hasMotorThermometer ? this.motorC : NO_THERMOMETER_C,
      positionDeg: this.positionDeg,
      volts: VOLTS,
      ampHours: 0,
      ampHoursCharged: 0,
      wattHours: 0,
      wattHoursCharged: 0,
    };
    return this.#scenario.statusFrames.map((number) => statusFrame(number, this.id, readings));
  }

  #set(control: Control, value: number): void {
    if (control === 'rpm' && this.command?.control !== 'rpm') {
      if (!this.command && Math.abs(value) < SPEED.minErpm) return;
      this.#loop = { target: this.#erpm, integral: 0, error: 0, derivative: 0 };
    }
    const isCurrent = control === 'current' || control === 'brake' || control === 'handbrake';
    this.command = isCurrent && Math.abs(value) < MIN_A ? undefined : { control, value };
  }

  /** The handbrake forces the phase to 0, and both the speed and the tachometer are taken from the phase. */
  #sense(dt: number, angle: number, speed: number): void {
    const isCoarse = this.#scenario.sensor === 'hall' && Math.abs(speed * ERPM) < HALL_INTERPOLATION_ERPM;
    const sensed = isCoarse ? (Math.floor(angle / SECTOR) + 0.5) * SECTOR : angle;
    const phase = this.command?.control === 'handbrake' ? 0 : sensed;
    const turned = phase - this.#phase;
    const shortWay = turned - 2 * Math.PI * Math.round(turned / (2 * Math.PI));
    this.#erpm += (shortWay * ERPM - this.#erpm * dt) / PLL_LAG_S;
    this.#phase = phase;
    const sector = Math.floor(phase / SECTOR) + 3;
    this.#tachometer += ((((sector - this.#sector + 2) % 6) + 6) % 6) - 2;
    this.#sector = sector;
  }

  #effort(dt: number, angle: number, emf: number): Effort {
    const { ohms } = this.#scenario;
    const atDuty = (duty: number, limit = LIMIT_A): Effort => {
      const amps = (duty * FULL_VOLTS - emf) / ohms;
      return Math.abs(amps) > limit
        ? { amps: clamp(amps, limit), ampsPerSpeed: 0 }
        : { amps: (duty * FULL_VOLTS) / ohms, ampsPerSpeed: this.flux / ohms };
    };
    const atCurrent = (amps: number): Effort => {
      const duty = (amps * ohms + emf) / FULL_VOLTS;
      return Math.abs(duty) > MAX_DUTY ? atDuty(clamp(duty, MAX_DUTY)) : { amps, ampsPerSpeed: 0 };
    };
    const { control, value: asked = 0 } = this.command ?? {};
    const value = control === 'handbrake' ? asked : asked * this.direction;
    switch (control) {
      case 'duty':
        return atDuty(clamp(value, MAX_DUTY));
      case 'current':
        return atCurrent(clamp(value, LIMIT_A));
      // It never drives against the motion: once the back-EMF is too low for the current, it shorts the phases.
      case 'brake':
        return atDuty(0, Math.min(Math.abs(value), LIMIT_A));
      // A spring with a notch in each electrical turn, and no damping.
      case 'handbrake':
        return { amps: clamp(value, LIMIT_A) * Math.cos(angle), ampsPerSpeed: 0 };
      case 'rpm': {
        const amps = this.#speedLoop(dt, value);
        return amps === undefined ? atDuty(0) : atCurrent(amps);
      }
      default:
        return { amps: 0, ampsPerSpeed: 0 };
    }
  }

  #speedLoop(dt: number, erpm: number): number | undefined {
    const loop = this.#loop;
    loop.target += clamp(erpm - loop.target, SPEED.ramp * dt);
    const error = loop.target - this.#erpm;
    const change = (error - loop.error) / dt;
    loop.error = error;
    if (Math.abs(loop.target) < SPEED.minErpm) return void (loop.integral = 0);
    loop.derivative += (change * SPEED.kd - loop.derivative) * 0.36;
    loop.integral = clamp(loop.integral + error * SPEED.ki * dt, 1);
    return clamp(error * SPEED.kp + loop.integral + loop.derivative, 1) * LIMIT_A;
  }
}
