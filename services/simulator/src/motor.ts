/** What the bridge does with the motor. Speeds are ERPM, voltages V, currents A and positions VESC degrees. */
export type Drive =
  | { readonly mode: 'released' }
  | {
      readonly mode: 'speed' | 'voltage' | 'current' | 'brake' | 'handbrake' | 'position';
      readonly value: number;
    };

/** A motor with its load. */
export interface MotorModel {
  readonly polePairs: number;
  readonly erpmPerVolt: number;
  /** ERPM/s that one ampere gives. */
  readonly accelerationPerAmp: number;
  /** The current that only just overcomes friction. */
  readonly frictionAmps: number;
  /** Time constants, in s. At 0 the motor is ideal, and knows no current limit either. */
  readonly speedLag: number;
  readonly positionLag: number;
  readonly maxDegPerSec: number;
  readonly startDeg: number;
}

export const CURRENT_LIMIT_A = 60;
export const MAX_DUTY = 0.95;
/** Below this speed, the current that friction takes fades to nothing. */
const CREEP_ERPM = 50;
export const WINDING_OHMS = 0.05;
/** The handbrake slips if the rotor is faster than `erpm`, or its load exceeds the fraction `load` of the current. */
const NOTCH = { erpm: 400, load: 0.7 };

export function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}

/** How much of a gap a first-order lag closes in one step. */
const closed = (dt: number, lag: number): number => (lag > 0 ? -Math.expm1(-dt / lag) : 1);

export class Motor {
  readonly model: MotorModel;
  erpm = 0;
  current = 0;
  /** ERPM/s that gravity gives it. */
  pull = 0;
  /** Shaft degrees, not wrapped. */
  angleDeg: number;

  constructor(model: MotorModel) {
    this.model = model;
    this.angleDeg = model.startDeg;
  }

  step(dt: number, drive: Drive, volts: number, jammed: boolean): void {
    const { accelerationPerAmp, frictionAmps, polePairs, speedLag } = this.model;
    const before = this.erpm;
    const wanted = this.#nextErpm(dt, drive, MAX_DUTY * volts * this.model.erpmPerVolt);
    this.erpm = jammed ? 0 : wanted;

    const isSmooth = drive.mode !== 'position' && speedLag > 0;
    const meanErpm = isSmooth ? (before + this.erpm) / 2 : this.erpm;
    this.angleDeg += ((meanErpm * 6) / polePairs) * dt;

    const amps =
      ((wanted - before) / dt - this.pull) / accelerationPerAmp +
      frictionAmps * clamp(wanted / CREEP_ERPM, 1);
    this.current = drive.mode === 'released' ? 0 : clamp(amps, CURRENT_LIMIT_A);
  }

  #nextErpm(dt: number, drive: Drive, topErpm: number): number {
    const { accelerationPerAmp, frictionAmps, speedLag, positionLag, maxDegPerSec, polePairs } = this.model;
    const perAmp = accelerationPerAmp * dt;
    const slowed = (erpm: number, amps: number): number => erpm - clamp(erpm, (amps + frictionAmps) * perAmp);
    const toward = (erpm: number): number => {
      const change = (clamp(erpm, topErpm) - this.erpm) * closed(dt, speedLag);
      return this.erpm + (speedLag > 0 ? clamp(change, CURRENT_LIMIT_A * perAmp) : change);
    };
    const pulled = this.erpm + this.pull * dt;
    const loadAmps = this.pull / accelerationPerAmp;
    // Without a control loop, a motor resists a load only with the current from its own back-EMF, so it creeps.
    const creep = (loadAmps - clamp(loadAmps, frictionAmps)) * WINDING_OHMS * this.model.erpmPerVolt;
    switch (drive.mode) {
      case 'released':
        return slowed(pulled, 0);
      case 'brake':
        return creep + slowed(pulled - creep, drive.value);
      case 'handbrake': {
        const holds = Math.abs(this.erpm) < NOTCH.erpm && Math.abs(loadAmps) <= NOTCH.load * drive.value;
        return slowed(pulled, holds ? drive.value : 0);
      }
      case 'current':
        return clamp(slowed(pulled + drive.value * perAmp, 0), topErpm);
      case 'voltage':
        return toward(drive.value * this.model.erpmPerVolt + creep);
      case 'speed':
        return toward(drive.value);
      case 'position': {
        const gap = drive.value - this.angleDeg;
        const shortWay = gap - 360 * Math.round(gap / 360);
        return (clamp((shortWay * closed(dt, positionLag)) / dt, maxDegPerSec) * polePairs) / 6;
      }
    }
  }
}
