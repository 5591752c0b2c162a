import { Calibration } from './calibration.ts';
import { FaultDetector, type Comparison, type OtherField } from './fault-detector.ts';
import type { Field } from './reader.ts';
import type { Reading } from './spikes.ts';
import type { Travel, WheelTrack } from './track.ts';

/** The window over which an IMU field is compared with the wheels, in s. One sample spans too few wheel counts. */
export const WINDOW_S = 0.5;
/** How far the IMU and the wheels may differ in one window, in rad. Slower turning counts as standing still. */
const TOLERANCE = 0.015;
/** How far a standing rover's wheels may roll in one window, in m: one wheel jittering by one count. */
const STANDING_M = 0.002;
/** rad/s. Up to this, a steady rate at rest is a bias. More is a fault. */
const LARGEST_BIAS = 0.1;
/** Noise in the wheels' heading: rad per √s of rolling, and rad per m of scrub. */
const [WHEEL_WALK, SCRUB_TURN] = [0.002, 0.1];
/** Wheels are too unreliable to check the IMU if they scrub more than `floorM` plus `ratio` of the distance rolled. */
const SCRUB = { floorM: 0.008, ratio: 0.03 };
/** rad². No comparison is exact. */
const LEAST_VARIANCE = 1e-8;
/** A skid-steer base is trusted less: every turn scrubs, and no wheel can be checked against the others. */
const SKID_STEER_DOUBT = 10;
/** A field is too noisy if it changes this much between samples: rad/s for a gyro, rad for an orientation. */
const NOISY = { gyro: { standing: 0.1, moving: 0.6 }, orientation: 0.04 };

/** The heading correction that one IMU field proposes for one sample. */
export interface YawStep {
  /** When the sample ended, in s on the wheels' clock. */
  readonly time: number;
  readonly seconds: number;
  /** rad, as read. */
  readonly turn: number;
  /** rad to add to what the wheels gave. */
  correction: number;
  /**
   * - followed: the correction is applied.
   *
   * - parked: the rover stood still, so there is nothing to correct.
   *
   * - unproven: the correction is applied only if the field later agrees with the wheels.
   *
   * - discarded: the field was faulty, so the correction is discarded.
   */
  status: 'followed' | 'parked' | 'unproven' | 'discarded';
}

/** A sample, placed on the wheels' clock. */
export interface Span {
  readonly time: number;
  readonly seconds: number;
  /** rad that the wheels turned since the span before. */
  readonly wheelTurn: number;
  /** False while commands stand in for the wheels. */
  readonly measured: boolean;
}

/** One window in which the IMU and the wheels agreed, used to update the calibration. */
interface AgreedWindow {
  readonly turn: number;
  readonly seconds: number;
  readonly wheels: Travel;
}

/**
 * Handles one IMU field (gyro or orientation): compares it with the wheels and learns its bias. Keeps the field's
 * recent corrections, so that they can be discarded if it proves faulty.
 */
export class Channel {
  readonly calibration = new Calibration();
  readonly detector: FaultDetector;
  /** Undefined while the field is missing. */
  comparison?: Comparison;

  readonly #field: Field;
  readonly #track: WheelTrack;
  readonly #skidSteers: boolean;
  #yawSteps: YawStep[] = [];
  #window: YawStep[] = [];
  #calmS = 0;
  #restS = 0;
  #agreed?: AgreedWindow;
  #hasLearnt = false;
  /** rad/s: the change between samples at rest, which is noise alone. */
  #restRoughness = 0;
  #repeat?: { seconds: number; wheelRate?: number };

  constructor(field: Field, track: WheelTrack, skidSteers: boolean) {
    this.#field = field;
    this.#track = track;
    this.#skidSteers = skidSteers;
    this.detector = new FaultDetector(skidSteers);
  }

  /** Call this on both fields before `decide`, so that each field can be judged with the other's comparison. */
  observe(reading: Reading | undefined, span: Span, roughness: number): YawStep | undefined {
    if (!reading) {
      [this.#window, this.#calmS, this.#agreed, this.comparison] = [[], 0, undefined, undefined];
      return undefined;
    }
    const { time, seconds } = span;
    const turn = reading.rate * seconds;
    const correction = this.calibration.apply(turn, seconds) - span.wheelTurn;
    const yawStep: YawStep = { time, seconds, turn, correction, status: 'followed' };
    this.#yawSteps.push(yawStep);
    this.#window.push(yawStep);
    while (sum(this.#window, 'seconds') - (this.#window[0]?.seconds ?? 0) >= WINDOW_S) this.#window.shift();
    this.calibration.advance(turn, seconds);
    this.comparison = this.#compare(reading, span, roughness);
    return yawStep;
  }

  decide(otherField: OtherField): void {
    const { comparison, detector } = this;
    const yawStep = this.#window.at(-1);
    if (!comparison || !yawStep) return;
    const [wasBelieved, knownFault] = [detector.believed, detector.fault];
    detector.hear(comparison, otherField);
    this.#adoptBias(comparison);

    if (detector.fault)
      this.discardSince(detector.fault === knownFault ? yawStep.time : detector.fault.since - WINDOW_S);
    else if (!detector.believed) yawStep.status = 'unproven';
    else if (comparison.disputed) restate(this.#window, 'parked', 'followed');
    else if (comparison.standing) yawStep.status = 'parked';
    // The field is trusted again, so its unproven corrections were a real turn after all.
    if (!wasBelieved && detector.believed) restate(this.#yawSteps, 'unproven', 'followed');

    if (comparison.standing) this.calibration.keepHeading();
    yawStep.correction += this.#learn(comparison);
  }

  /** Discards this field's corrections from the time `since` on. */
  discardSince(since: number): void {
    const first = this.#yawSteps.findLastIndex(({ time }) => time < since) + 1;
    for (const yawStep of this.#yawSteps.slice(first)) yawStep.status = 'discarded';
    this.calibration.keepHeading();
  }

  /** Makes the corrections older than `before` final. */
  settle(before: number): void {
    while ((this.#yawSteps[0]?.time ?? before) < before) this.#yawSteps.shift();
  }

  #totals(): AgreedWindow {
    const [turn, seconds] = [sum(this.#window, 'turn'), sum(this.#window, 'seconds')];
    const time = this.#window.at(-1)?.time ?? 0;
    return { turn, seconds, wheels: this.#track.between(time - seconds, time) };
  }

  #compare(reading: Reading, span: Span, roughness: number): Comparison {
    const { turn, seconds, wheels } = this.#totals();
    const standing = wheels.rolled < (STANDING_M * seconds) / WINDOW_S;
    const isGyro = this.#field === 'gyro';
    this.#restS = standing && !this.comparison?.disputed ? this.#restS + span.seconds : 0;
    this.#restRoughness = this.#restS > WINDOW_S ? roughness : Math.min(this.#restRoughness, roughness);
    // A gyro's noise adds up over the window. An orientation has noise only at the window's two ends.
    const noise = isGyro ? this.#restRoughness * Math.sqrt(span.seconds * seconds) : roughness * span.seconds;
    const doubt = this.calibration.variance(wheels.turn, seconds);
    const firstBias = standing && !this.#hasLearnt ? LARGEST_BIAS * seconds : 0;
    const tolerance = Math.max(Math.hypot(TOLERANCE, 3 * noise, 2 * Math.sqrt(doubt)), firstBias);
    const corrected = this.calibration.apply(turn, seconds);
    const gap = Math.abs(corrected - wheels.turn);
    const disputed = gap > tolerance * (this.comparison?.disputed ? 0.6 : 1);
    return {
      time: span.time,
      elapsed: span.seconds,
      rawRate: turn / seconds,
      rate: corrected / seconds,
      wheelRate: wheels.turn / seconds,
      disputed,
      standing,
      wheelsInDoubt: !span.measured || wheels.scrub > SCRUB.floorM + SCRUB.ratio * wheels.rolled,
      frozenSince: this.#isFrozen(reading, span, gap / seconds)
        ? span.time - (this.#repeat?.seconds ?? 0)
        : undefined,
      noisy: isGyro
        ? this.#restRoughness > NOISY.gyro.standing || roughness > NOISY.gyro.moving
        : noise > NOISY.orientation,
    };
  }

  /** Repeated values alone do not prove that a field is frozen: a simulated IMU repeats in any steady turn. */
  #isFrozen({ rate, repeated }: Reading, { time, seconds }: Span, gap: number): boolean {
    const repeat = (this.#repeat = repeated ? (this.#repeat ?? { seconds: 0 }) : undefined);
    if (!repeat || (repeat.seconds += seconds) < WINDOW_S / 3) return false;
    const wheelRate = this.#track.between(time - WINDOW_S / 4, time).turn / (WINDOW_S / 4);
    repeat.wheelRate ??= wheelRate;
    const wheelsDiffer = Math.abs(wheelRate - rate) > gap / 2;
    const wheelsChanged = Math.abs(wheelRate - repeat.wheelRate) > gap / 2;
    return wheelsDiffer && (Math.abs(rate) < 1e-9 || wheelsChanged);
  }

  /** Relearns a bias that has jumped, once the field is marked faulty. If the new bias is near zero, does not wait. */
  #adoptBias({ rawRate, time }: Comparison): void {
    const { detector } = this;
    const limit = detector.fault ? LARGEST_BIAS : TOLERANCE / WINDOW_S / 2;
    if (detector.steadyS < WINDOW_S || Math.abs(rawRate) > limit) return;
    this.discardSince(Math.min(detector.openSince, time) - WINDOW_S);
    this.calibration.restart(rawRate);
  }

  /**
   * Updates the calibration one window late, so that the gentle start of a skid or a lift is not mistaken for bias.
   * Returns a heading correction in rad.
   */
  #learn({ disputed, elapsed, standing, wheelsInDoubt }: Comparison): number {
    if (disputed || (wheelsInDoubt && !standing)) [this.#calmS, this.#agreed] = [0, undefined];
    else this.#calmS += elapsed;
    if (this.#calmS < WINDOW_S) return 0;
    // The very first window is used at once: any estimate is better than none.
    const agreed = this.#hasLearnt ? this.#agreed : this.#totals();
    [this.#calmS, this.#agreed] = [0, this.#hasLearnt ? this.#totals() : undefined];
    if (!agreed) return 0;
    this.#hasLearnt = true;
    const { turn, seconds, wheels } = agreed;
    const stood = wheels.rolled < STANDING_M;
    const wander = stood ? 0 : WHEEL_WALK ** 2 * seconds + (SCRUB_TURN * wheels.scrub) ** 2;
    // A gyro's noise accumulates in the heading. It is measured at rest, and doubled because driving adds vibration. An
    // orientation's noise does not accumulate, so it only makes the comparison less certain.
    const noise = this.#restRoughness * elapsed;
    const [own, blur] =
      this.#field === 'gyro' ? [(2 * noise) ** 2 * (seconds / elapsed), 0] : [0, noise ** 2];
    const others = LEAST_VARIANCE + blur + wander * (this.#skidSteers ? SKID_STEER_DOUBT ** 2 : 1);
    const mend = this.calibration.learn(turn, seconds, wheels.turn, { own, wheels: others });
    return standing || stood ? 0 : mend;
  }
}

function sum(yawSteps: readonly YawStep[], key: 'turn' | 'seconds'): number {
  return yawSteps.reduce((total, yawStep) => total + yawStep[key], 0);
}

function restate(yawSteps: readonly YawStep[], from: YawStep['status'], to: YawStep['status']): void {
  for (const yawStep of yawSteps) if (yawStep.status === from) yawStep.status = to;
}
