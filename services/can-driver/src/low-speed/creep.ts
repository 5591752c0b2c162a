import { ERPM_PER_COUNT_PER_S, type Sample } from './tachometer.ts';

/**
 * Speed is measured over intervals ("legs") of at least this much. A single count can be a rotor trembling on an edge.
 */
const LEG = { counts: 2, seconds: 0.07 };
/**
 * On the flat, a braked wheel keeps less than these fractions of its speed and current after one leg, and after two.
 */
const STEADY = [0.9, 0.7];
/** A leg this much faster than the last proves a creep by itself, if the frames of both legs came on time. */
const FASTER = 1.4;
/** A tyre can spring back by this much on the flat. */
const REBOUND_COUNTS = 2;
/**
 * A creeping wheel drives at least `amps` through its brake. With less, it takes `counts` in one direction to rule out
 * noise.
 */
const PROOF = { amps: 0.4, counts: 8 };
/** A wheel whose count is unchanged for this long is at rest. */
const REST_S = 0.25;
/**
 * A wheel braked from over `fromErpm` may skid until the rover has slowed down. The assumed deceleration, in ERPM/s, is
 * `calm` while the current is steady and `chattering` while it is not.
 */
const SKID = { fromErpm: 1200, calm: 12_000, chattering: 2000 };
const CALM = { part: 0.15, amps: 0.4 };

const NEW_LEG = { counts: 0, seconds: 0, onTime: true };

interface Leg {
  readonly erpm: number;
  readonly amps: number;
  readonly onTime: boolean;
}

/** Tells whether a braked wheel is being kept turning, as by a slope, or is coming to rest. */
export class CreepDetector {
  readonly #heading: number;
  /** Counts that the wheel has rolled back from its furthest point. */
  #back = 0;
  #leg = NEW_LEG;
  /** The newest first. */
  #legs: Leg[] = [];
  /** Counts since the wheel last changed direction. */
  #run = 0;
  #stillS = 0;
  /** How fast the rover may still be sliding. */
  #skidErpm: number;
  #amps = 0;

  /** `erpm` is the speed that the wheel was stopped from, or 0. */
  constructor(erpm: number) {
    this.#heading = Math.sign(erpm);
    this.#skidErpm = Math.abs(erpm) > SKID.fromErpm ? Math.abs(erpm) : 0;
  }

  /** Returns the speed in ERPM, when the wheel shows that the brake will not stop it. */
  update(sample: Sample): number | undefined {
    this.#watchSkid(sample);
    const back = this.#rollsBack(sample);
    const erpm = this.#keepsOn(sample) ?? back;
    this.#run = sample.counts + (sample.counts * this.#run < 0 ? 0 : this.#run);
    const isReal = this.#amps >= PROOF.amps || Math.abs(this.#run) >= PROOF.counts;
    return isReal && this.#skidErpm <= 0 ? erpm : undefined;
  }

  #watchSkid({ erpm, amps: signedAmps, seconds }: Sample): void {
    const [speed, amps] = [Math.abs(erpm), Math.abs(signedAmps)];
    const isCalm = Math.abs(amps - this.#amps) <= CALM.part * amps + CALM.amps;
    const slowed = this.#skidErpm - (isCalm ? SKID.calm : SKID.chattering) * seconds;
    this.#skidErpm = Math.max(slowed, speed > SKID.fromErpm ? speed : 0);
    this.#amps = amps;
  }

  #keepsOn({ counts, seconds, amps, onTime }: Sample): number | undefined {
    this.#stillS = counts === 0 ? this.#stillS + seconds : 0;
    this.#leg = {
      counts: this.#leg.counts + counts,
      seconds: this.#leg.seconds + seconds,
      onTime: this.#leg.onTime && onTime,
    };
    if (this.#stillS >= REST_S)
      [this.#legs, this.#leg.seconds] = [[{ erpm: 0, amps: 0, onTime: true }], LEG.seconds];
    if (Math.abs(this.#leg.counts) < LEG.counts || this.#leg.seconds < LEG.seconds) return undefined;

    const leg = {
      erpm: (this.#leg.counts / this.#leg.seconds) * ERPM_PER_COUNT_PER_S,
      amps: Math.abs(amps),
      onTime: this.#leg.onTime,
    };
    // At low speed the brake current is proportional to speed, and measures it more finely than a few counts do.
    const isCreep = this.#legs.some((before, age) => {
      const [kept, least] = [Math.abs(leg.erpm / before.erpm), STEADY[age] ?? 1];
      return (
        (kept >= FASTER && leg.onTime && before.onTime) || (kept >= least && leg.amps >= least * before.amps)
      );
    });
    this.#leg = NEW_LEG;
    this.#legs = [leg, ...this.#legs].slice(0, STEADY.length);
    return isCreep ? leg.erpm : undefined;
  }

  /** Detects a wheel that was stopped going uphill and now rolls back. That also shows that any skid is over. */
  #rollsBack({ counts }: Sample): number | undefined {
    this.#back = Math.max(0, this.#back - counts * this.#heading);
    if (this.#back <= REBOUND_COUNTS) return undefined;
    this.#back = this.#skidErpm = 0;
    return ((-this.#heading * LEG.counts) / LEG.seconds) * ERPM_PER_COUNT_PER_S;
  }
}
