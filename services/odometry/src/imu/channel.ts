import { Calibration } from './calibration.ts';
import { Judge, type Evidence, type Witness } from './judge.ts';
import type { Field } from './reader.ts';
import type { Reading } from './spikes.ts';
import type { Travel, WheelTrack } from './track.ts';

/** s over which a field and the wheels are compared. One sample is too short for the wheels' counts. */
export const WINDOW_S = 0.5;
/** rad that they may differ by in a window. A rover that is turned more slowly than this counts as standing. */
const TOLERANCE = 0.015;
/** m that the wheels of a standing rover may roll in a window: a count of one of them, to and fro. */
const STANDING_M = 0.002;
/** rad/s. Up to this, a steady rate at rest is a bias. More is a fault. */
const LARGEST_BIAS = 0.1;
/** rad by which the wheels' heading wanders in √s of rolling, and for each m that they scrub. */
const [WHEEL_WALK, SCRUB_TURN] = [0.002, 0.1];
/** Wheels that scrub by more than these m, plus this part of their way, are no fair check. */
const SCRUB = { floorM: 0.008, ratio: 0.03 };
/** rad². No comparison is exact. */
const LEAST_VARIANCE = 1e-8;
/** With no steering, every turn scrubs, and no wheel can be checked against the others. */
const SKID_STEER_DOUBT = 10;
/** The change between samples that makes a field useless: rad/s of a gyro, or rad of an orientation. */
const NOISY = { gyro: { standing: 0.1, moving: 0.6 }, orientation: 0.04 };

/** What one field makes of one sample. */
export interface Opinion {
  /** s on the wheels' clock, at its end. */
  readonly time: number;
  readonly seconds: number;
  /** rad, as read. */
  readonly turn: number;
  /** rad to add to what the wheels gave. */
  correction: number;
  /**
   * - followed: the correction is made.
   * - parked: the rover stood, so there is nothing to correct.
   * - unproven: it is made only if the field goes on to agree with the wheels.
   * - struck: the field was at fault.
   */
  status: 'followed' | 'parked' | 'unproven' | 'struck';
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

/** A window's worth of agreement, to learn from. */
interface Lesson {
  readonly turn: number;
  readonly seconds: number;
  readonly wheels: Travel;
}

/** One field of the IMU: compares it with the wheels, learns its bias, and keeps what it said open to a verdict. */
export class Channel {
  readonly calibration = new Calibration();
  readonly judge: Judge;
  /** Undefined while the field is missing. */
  evidence?: Evidence;

  readonly #field: Field;
  readonly #track: WheelTrack;
  readonly #skidSteers: boolean;
  #opinions: Opinion[] = [];
  #window: Opinion[] = [];
  #calmS = 0;
  #restS = 0;
  #lesson?: Lesson;
  #hasLearnt = false;
  /** rad/s: the change between samples at rest, which is noise alone. */
  #restRoughness = 0;
  #repeat?: { seconds: number; wheelRate?: number };

  constructor(field: Field, track: WheelTrack, skidSteers: boolean) {
    this.#field = field;
    this.#track = track;
    this.#skidSteers = skidSteers;
    this.judge = new Judge(skidSteers);
  }

  /** The first of two steps for each sample, so that each field can be judged with the other's evidence. */
  observe(reading: Reading | undefined, span: Span, roughness: number): Opinion | undefined {
    if (!reading) {
      [this.#window, this.#calmS, this.#lesson, this.evidence] = [[], 0, undefined, undefined];
      return undefined;
    }
    const { time, seconds } = span;
    const turn = reading.rate * seconds;
    const correction = this.calibration.apply(turn, seconds) - span.wheelTurn;
    const opinion: Opinion = { time, seconds, turn, correction, status: 'followed' };
    this.#opinions.push(opinion);
    this.#window.push(opinion);
    while (sum(this.#window, 'seconds') - (this.#window[0]?.seconds ?? 0) >= WINDOW_S) this.#window.shift();
    this.calibration.advance(turn, seconds);
    this.evidence = this.#compare(reading, span, roughness);
    return opinion;
  }

  decide(witness: Witness): void {
    const { evidence, judge } = this;
    const opinion = this.#window.at(-1);
    if (!evidence || !opinion) return;
    const [wasBelieved, knownFault] = [judge.believed, judge.fault];
    judge.hear(evidence, witness);
    this.#adoptBias(evidence);

    if (judge.fault) this.strike(judge.fault === knownFault ? opinion.time : judge.fault.since - WINDOW_S);
    else if (!judge.believed) opinion.status = 'unproven';
    else if (evidence.disputed) restate(this.#window, 'parked', 'followed');
    else if (evidence.standing) opinion.status = 'parked';
    // A rate that comes down to zero was a turn after all.
    if (!wasBelieved && judge.believed) restate(this.#opinions, 'unproven', 'followed');

    if (evidence.standing) this.calibration.keepHeading();
    opinion.correction += this.#learn(evidence);
  }

  /** Takes back what the field has said since then. */
  strike(since: number): void {
    const first = this.#opinions.findLastIndex(({ time }) => time < since) + 1;
    for (const opinion of this.#opinions.slice(first)) opinion.status = 'struck';
    this.calibration.keepHeading();
  }

  /** Opinions from before then are final. */
  settle(before: number): void {
    while ((this.#opinions[0]?.time ?? before) < before) this.#opinions.shift();
  }

  #totals(): Lesson {
    const [turn, seconds] = [sum(this.#window, 'turn'), sum(this.#window, 'seconds')];
    const time = this.#window.at(-1)?.time ?? 0;
    return { turn, seconds, wheels: this.#track.between(time - seconds, time) };
  }

  #compare(reading: Reading, span: Span, roughness: number): Evidence {
    const { turn, seconds, wheels } = this.#totals();
    const standing = wheels.rolled < (STANDING_M * seconds) / WINDOW_S;
    const isGyro = this.#field === 'gyro';
    this.#restS = standing && !this.evidence?.disputed ? this.#restS + span.seconds : 0;
    this.#restRoughness = this.#restS > WINDOW_S ? roughness : Math.min(this.#restRoughness, roughness);
    // A gyro's noise adds up over the window. An orientation's is only that of its two ends.
    const noise = isGyro ? this.#restRoughness * Math.sqrt(span.seconds * seconds) : roughness * span.seconds;
    const doubt = this.calibration.variance(wheels.turn, seconds);
    const firstBias = standing && !this.#hasLearnt ? LARGEST_BIAS * seconds : 0;
    const tolerance = Math.max(Math.hypot(TOLERANCE, 3 * noise, 2 * Math.sqrt(doubt)), firstBias);
    const corrected = this.calibration.apply(turn, seconds);
    const gap = Math.abs(corrected - wheels.turn);
    const disputed = gap > tolerance * (this.evidence?.disputed ? 0.6 : 1);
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

  /** A simulated IMU repeats itself in any steady turn, so repeating alone is not enough. */
  #isFrozen({ rate, repeated }: Reading, { time, seconds }: Span, gap: number): boolean {
    const repeat = (this.#repeat = repeated ? (this.#repeat ?? { seconds: 0 }) : undefined);
    if (!repeat || (repeat.seconds += seconds) < WINDOW_S / 3) return false;
    const wheelRate = this.#track.between(time - WINDOW_S / 4, time).turn / (WINDOW_S / 4);
    repeat.wheelRate ??= wheelRate;
    const wheelsDiffer = Math.abs(wheelRate - rate) > gap / 2;
    const wheelsChanged = Math.abs(wheelRate - repeat.wheelRate) > gap / 2;
    return wheelsDiffer && (Math.abs(rate) < 1e-9 || wheelsChanged);
  }

  /** A bias that has jumped is learnt afresh: once the field has been set aside for it, or at once if it is gone. */
  #adoptBias({ rawRate, time }: Evidence): void {
    const { judge } = this;
    const limit = judge.fault ? LARGEST_BIAS : TOLERANCE / WINDOW_S / 2;
    if (judge.steadyS < WINDOW_S || Math.abs(rawRate) > limit) return;
    this.strike(Math.min(judge.openSince, time) - WINDOW_S);
    this.calibration.restart(rawRate);
  }

  /** Learns one window behind, so that the quiet start of a skid or a lift is not taken for a bias. Gives rad to add. */
  #learn({ disputed, elapsed, standing, wheelsInDoubt }: Evidence): number {
    if (disputed || (wheelsInDoubt && !standing)) [this.#calmS, this.#lesson] = [0, undefined];
    else this.#calmS += elapsed;
    if (this.#calmS < WINDOW_S) return 0;
    // The very first window is not waited on: any estimate beats none.
    const lesson = this.#hasLearnt ? this.#lesson : this.#totals();
    [this.#calmS, this.#lesson] = [0, this.#hasLearnt ? this.#totals() : undefined];
    if (!lesson) return 0;
    this.#hasLearnt = true;
    const { turn, seconds, wheels } = lesson;
    const stood = wheels.rolled < STANDING_M;
    const wander = stood ? 0 : WHEEL_WALK ** 2 * seconds + (SCRUB_TURN * wheels.scrub) ** 2;
    // A gyro's noise stays in the heading, and is counted twice over because a drive shakes it more than a rest.
    // An orientation's noise does not add up, so it only blurs the comparison.
    const noise = this.#restRoughness * elapsed;
    const [own, blur] =
      this.#field === 'gyro' ? [(2 * noise) ** 2 * (seconds / elapsed), 0] : [0, noise ** 2];
    const others = LEAST_VARIANCE + blur + wander * (this.#skidSteers ? SKID_STEER_DOUBT ** 2 : 1);
    const mend = this.calibration.learn(turn, seconds, wheels.turn, { own, wheels: others });
    return standing || stood ? 0 : mend;
  }
}

function sum(opinions: readonly Opinion[], key: 'turn' | 'seconds'): number {
  return opinions.reduce((total, opinion) => total + opinion[key], 0);
}

function restate(opinions: readonly Opinion[], from: Opinion['status'], to: Opinion['status']): void {
  for (const opinion of opinions) if (opinion.status === from) opinion.status = to;
}
