import type { Config } from '@swervebus/config';
import type { SimFault } from '@swervebus/messages';
import type { Frame } from '@swervebus/vesc';
import type { Board } from './board.ts';
import { clamp, CURRENT_LIMIT_A, MAX_DUTY, WINDING_OHMS, type Drive, type Motor } from './motor.ts';
import { answer, bootNotice, pong, statusFrame } from './protocol.ts';
import type { Control, Counters, Order, Readings } from './protocol.ts';

/**
 * What has been done to a VESC and its motor: each fault's value, or for `move_by_hand` degrees a second.
 * A reboot counts as lasting until the VESC is back.
 */
export type Troubles = Partial<Record<SimFault['type'], number>>;

// The firmware's defaults, from motor/mcconf_default.h.
const FAULT_STOP_S = 0.5;
const MIN_CURRENT_A = 0.05;
const MIN_INPUT_V = 8;
const MAX_FET_C = 100;
const [UNDER_VOLTAGE, OVER_TEMP_FET] = [2, 5];

/** The bits of the status byte in COMM_GET_VALUES. */
const [TIMED_OUT, KILL_SWITCH] = [1, 2];

const AMBIENT_C = 25;
const WARMING_LAG_S = 120;
const RISE_C_PER_SQUARE_AMP = 0.04;
const RELEASED: Drive = { mode: 'released' };

const zeroCounters = (): Counters => ({
  tachometer: 0,
  ampHours: 0,
  ampHoursCharged: 0,
  wattHours: 0,
  wattHoursCharged: 0,
});

/** One controller's firmware, driving its motor. */
export class Vesc {
  readonly id: number;
  readonly motor: Motor;
  readonly board: Board;
  /** The shaft whose encoder is wired to this controller. */
  encoder: Motor;
  troubles: Troubles = {};
  inputAmps = 0;
  /** How fast a hand tries to turn the shaft. */
  handDegPerS = 0;
  /** Without a sensor, the firmware cannot detect motion as slow as a hand's. */
  isSensorless = false;

  readonly #settings: Config['simulator'];
  #command?: { readonly control: Control; readonly value: number };
  #rampedErpm = 0;
  #fault = { code: 0, leftS: 0 };
  #counters = zeroCounters();
  #duty = 0;
  #riseC = 0;
  #hasBooted = false;
  /** What this boot adds to the shaft's angle. With an angle division, the firmware counts turns only in RAM. */
  #zeroDeg = 0;
  #handErpm = 0;

  constructor(id: number, motor: Motor, board: Board, settings: Config['simulator']) {
    this.id = id;
    this.motor = motor;
    this.board = board;
    this.encoder = motor;
    this.#settings = settings;
  }

  /** `address` is the id that the frame was sent to: this VESC's, or 255. */
  obey(order: Order, address: number): Frame | undefined {
    if (this.#isOffBus() || this.troubles.deaf) return undefined;
    switch (order.kind) {
      case 'ping':
        return pong(order.asker, address);
      case 'ask-fault':
        return answer(order.kind, order.asker, this.board.id, this.#fault.code);
      case 'ask-timeout':
        return answer(order.kind, order.asker, this.board.id, this.#flags());
      case 'alive':
        break;
      case 'set':
        if (!this.#ignoresCommands()) this.#set(order.control, order.value);
    }
    this.board.unfedS = 0;
    return undefined;
  }

  /** Handles a frame that is not a motor command. It may be part of a settings query. */
  converse(frame: Frame, volts: number): Frame[] {
    if (this.#isOffBus() || this.troubles.deaf) return [];
    return this.board.converse(frame, this.id, () => ({
      ...this.#readings(volts),
      id: this.id,
      faultCode: this.#fault.code,
      flags: this.#flags(),
    }));
  }

  /** A delayed answer that is now due. */
  takeDueAnswer(): Frame[] {
    const frames = this.board.takeDueAnswer();
    return this.#isOffBus() ? [] : frames;
  }

  step(dt: number, volts: number): void {
    const { board } = this;
    if (this.id === board.id) board.step(dt);
    this.#watchFaults(dt, volts);
    if (this.#fault.code !== 0 || this.#isHalted()) this.#command = undefined;
    else if (board.hasTimedOut || this.troubles.kill_switch)
      this.#set('brake', board.flash.stored.timeoutBrakeAmps);

    const { motor } = this;
    const before = motor.angleDeg;
    motor.step(dt, this.#drive(dt, volts), volts, Boolean(this.troubles.stuck));
    const unseenDeg = this.#yieldToHand(dt);
    // Six counts to an electrical turn.
    if (!this.#isBlind())
      this.#counters.tachometer +=
        ((motor.angleDeg - before - unseenDeg) * motor.model.polePairs * this.#spin()) / 60;
    this.#meter(dt, volts);
    if (this.#isUnpowered()) this.#forget();
  }

  /** One cycle of status frames, after the boot notice if one is due. */
  status(volts: number): Frame[] {
    if (this.#isOffBus()) return [];
    const readings = this.#readings(volts);
    const { stored, isVersion5 } = this.board.flash;
    const frames = stored.statusFrames.map((number) => statusFrame(number, this.id, readings));
    if (this.#hasBooted && !isVersion5) frames.unshift(bootNotice(this.id));
    this.#hasBooted = false;
    return frames;
  }

  #flags(): number {
    return (this.board.hasTimedOut ? TIMED_OUT : 0) | (this.troubles.kill_switch ? KILL_SWITCH : 0);
  }

  #readings(volts: number): Readings {
    return {
      ...this.#counters,
      tachometer: Math.floor(this.#counters.tachometer),
      erpm: this.#isBlind() ? 0 : Math.round((this.motor.erpm + this.#handErpm) * this.#spin()),
      // Positive while the motor takes power, whichever way it turns.
      motorAmps: this.#motorAmps() * (this.#duty < 0 ? -1 : 1),
      inputAmps: this.inputAmps,
      duty: this.#duty,
      fetC: this.#fetC(),
      motorC: AMBIENT_C + this.#riseC,
      // Add 1e-6 because a first-order lag never quite reaches its target, and the frame truncates toward zero.
      positionDeg: (((this.encoder.angleDeg + this.#zeroDeg + 1e-6) % 360) + 360) % 360,
      volts,
    };
  }

  #set(control: Control, value: number): void {
    if (control === 'rpm' && this.#command?.control !== 'rpm') {
      if (!this.#command && Math.abs(value) < this.#settings.min_erpm) return;
      this.#rampedErpm = this.motor.erpm;
    }
    const isCurrent = control === 'current' || control === 'brake' || control === 'handbrake';
    this.#command = isCurrent && Math.abs(value) < MIN_CURRENT_A ? undefined : { control, value };
  }

  #drive(dt: number, volts: number): Drive {
    if (!this.#command) return RELEASED;
    const { control, value } = this.#command;
    switch (control) {
      case 'duty':
        return { mode: 'voltage', value: clamp(value, MAX_DUTY) * volts };
      case 'current':
        return { mode: 'current', value: clamp(value, CURRENT_LIMIT_A) };
      case 'brake':
      case 'handbrake':
        return { mode: control, value: Math.min(Math.abs(value), CURRENT_LIMIT_A) };
      case 'position':
        return { mode: 'position', value: value - this.#zeroDeg };
      case 'rpm': {
        const { ramp_erpm_per_s, min_erpm } = this.#settings;
        this.#rampedErpm += clamp(value - this.#rampedErpm, (ramp_erpm_per_s || Infinity) * dt);
        return Math.abs(this.#rampedErpm) < min_erpm
          ? { mode: 'voltage', value: 0 }
          : { mode: 'speed', value: this.#rampedErpm };
      }
    }
  }

  /**
   * A hand can turn a braked motor, since shorted phases give no torque at rest. Every other powered mode resists.
   * Returns the degrees that the VESC did not count.
   */
  #yieldToHand(dt: number): number {
    const isFree = !this.troubles.stuck && (!this.#command || this.#command.control === 'brake');
    const degPerSec = isFree ? (this.troubles.move_by_hand ?? this.handDegPerS) : 0;
    this.motor.angleDeg += degPerSec * dt;
    this.#handErpm = this.isSensorless ? 0 : (degPerSec * this.motor.model.polePairs) / 6;
    return this.isSensorless ? degPerSec * dt : 0;
  }

  #forget(): void {
    this.#counters = zeroCounters();
    this.#fault = { code: 0, leftS: 0 };
    this.board.unfedS = 0;
    this.#zeroDeg = this.troubles.zero_shift ?? 0;
    this.#hasBooted = true;
  }

  #watchFaults(dt: number, volts: number): void {
    const code =
      this.troubles.fault ??
      (volts < MIN_INPUT_V ? UNDER_VOLTAGE : this.#fetC() >= MAX_FET_C ? OVER_TEMP_FET : 0);
    if (code) this.#fault = { code, leftS: FAULT_STOP_S };
    else if ((this.#fault.leftS -= dt) <= 0) this.#fault.code = 0;
  }

  #meter(dt: number, volts: number): void {
    const { erpm, model } = this.motor;
    const amps = this.#motorAmps();
    const facing = this.#isBlind() ? Math.cos((this.motor.angleDeg * model.polePairs * Math.PI) / 180) : 1;
    this.#duty = clamp(((facing * erpm) / model.erpmPerVolt + amps * WINDING_OHMS) / volts, MAX_DUTY);
    this.inputAmps = this.#duty * amps;
    this.#riseC += ((amps * amps * RISE_C_PER_SQUARE_AMP - this.#riseC) * dt) / WARMING_LAG_S;
    const ampHours = (Math.abs(this.inputAmps) * dt) / 3600;
    this.#counters[this.inputAmps < 0 ? 'ampHoursCharged' : 'ampHours'] += ampHours;
    this.#counters[this.inputAmps < 0 ? 'wattHoursCharged' : 'wattHours'] += ampHours * volts;
  }

  /** A handbrake draws its current even at rest. */
  #motorAmps(): number {
    const command = this.#command;
    return command?.control === 'handbrake' ? clamp(command.value, CURRENT_LIMIT_A) : this.motor.current;
  }

  /** The handbrake fixes the electrical phase, so the firmware's speed and tachometer see no motion. */
  #isBlind(): boolean {
    return this.#command?.control === 'handbrake';
  }

  /** A slipping wheel turns this many times as fast as it rolls. */
  #spin(): number {
    return 1 + (this.troubles.slip ?? 0);
  }

  #fetC(): number {
    return this.troubles.heat ?? AMBIENT_C + this.#riseC / 2;
  }

  /** The kill switch acts as the time-out does, but raises no fault and also blocks commands: timeout.c. */
  #ignoresCommands(): boolean {
    return this.#fault.code !== 0 || Boolean(this.troubles.kill_switch) || this.#isHalted();
  }

  #isUnpowered(): boolean {
    return Boolean(this.troubles.power_off ?? this.troubles.reboot);
  }

  #isHalted(): boolean {
    return this.#isUnpowered() || this.board.isStoring;
  }

  #isOffBus(): boolean {
    return Boolean(this.troubles.silence) || this.#isHalted();
  }
}
