/** How one field of the IMU compares with the wheels over the last half second. Rates are in rad/s. */
export interface Comparison {
  /** `time` is on the wheels' clock, and `elapsed` is since the last comparison. Both are in s. */
  readonly time: number;
  readonly elapsed: number;
  /** `rawRate` is as read. `rate` is corrected for bias and scale. */
  readonly rawRate: number;
  readonly rate: number;
  readonly wheelRate: number;
  /** The two rates are further apart than noise explains. */
  readonly disputed: boolean;
  readonly standing: boolean;
  /** The wheels disagree among themselves, or are not measured at all. */
  readonly wheelsInDoubt: boolean;
  /** When the field stopped changing, if the wheels show that it should have changed since. */
  readonly frozenSince?: number;
  readonly noisy: boolean;
}

/** What the IMU's other field agrees with: the field being judged (`imu`), the wheels, or neither. */
export type OtherField = 'imu' | 'wheels' | 'neither';

export interface Fault {
  readonly kind: 'frozen' | 'noisy' | 'offset' | 'gain';
  readonly why: string;
  /** When the fault began, in s on the wheels' clock. The field's readings since then are discarded. */
  readonly since: number;
}

/** How long one field may contradict wheels that agree with each other, in s. A real skid ends sooner. */
const PATIENCE_S = 6;
/** A faulty field is trusted again after agreeing with the wheels for this many seconds. */
const PROBATION_S = 1.5;
/** rad/s. */
const [TURNING, FASTEST_SKID, STEADY] = [0.08, 4, 0.02];
const DEGREES_PER_RAD = 180 / Math.PI;

interface Dispute {
  readonly since: number;
  readonly beganMoving: boolean;
  /** How much of `PATIENCE_S` this dispute has used up, in s. */
  spent: number;
  /** The rate that the field read while the wheels stood still, and how long that rate has been constant. */
  steady?: { readonly rate: number; seconds: number };
}

/**
 * Decides whether an IMU field or the wheels are wrong when they disagree (a "dispute"). A skid and a fault can look
 * alike at first, so the field is trusted until the dispute matches a known fault, or lasts longer than any skid.
 */
export class FaultDetector {
  fault?: Fault;
  #dispute?: Dispute;
  /** A wrong gain shows only in turns, so disputes in turns accumulate until the field agrees in a turn. */
  #inTurns?: { readonly since: number; spent: number };
  #agreedS = 0;
  #agreedInTurnsS = 0;
  #wellS = 0;
  #believed = true;
  readonly #skidSteers: boolean;

  constructor(skidSteers: boolean) {
    this.#skidSteers = skidSteers;
  }

  /** False while a field that has never yet agreed with the wheels contradicts them. */
  get believed(): boolean {
    return this.#believed;
  }

  /** The start of the oldest open dispute. A fault found later could be dated back to this time. */
  get openSince(): number {
    return Math.min(this.#dispute?.since ?? Infinity, this.#inTurns?.since ?? Infinity);
  }

  /** s for which the wheels have stood and the disputed rate has not changed. */
  get steadyS(): number {
    return this.#dispute?.steady?.seconds ?? 0;
  }

  hear(comparison: Comparison, otherField: OtherField): void {
    const { time, noisy, disputed } = comparison;
    this.#believed = !disputed || this.#agreedS > 0.2 || otherField === 'imu' || looksLikeSlip(comparison);
    const verdict = disputed ? this.#disagree(comparison, otherField) : this.#agree(comparison);
    if (disputed || noisy) this.#wellS = 0;
    const found = noisy
      ? ({ kind: 'noisy', why: 'is too noisy', since: this.#proven ? time - 1 : -Infinity } as const)
      : verdict;
    // A fault that looked like an offset at standstill can prove, in the first turn, to be a wrong gain.
    const reachesFurtherBack = found?.kind === 'gain' && found.since === -Infinity;
    if (!this.fault || (reachesFurtherBack && this.fault.kind === 'offset')) this.fault = found;
    if (this.fault && this.#wellS >= PROBATION_S) this.fault = this.#inTurns = undefined;
  }

  /** Until a field has agreed in a turn, its gain may have been wrong all along. */
  get #proven(): boolean {
    return this.#agreedInTurnsS > 1;
  }

  #agree({ elapsed, wheelRate }: Comparison): undefined {
    const turning = Math.abs(wheelRate) > TURNING;
    this.#dispute = undefined;
    this.#agreedS += elapsed;
    if (turning) this.#agreedInTurnsS += elapsed;
    const needsTurn = this.fault?.kind === 'gain' || this.fault?.since === -Infinity;
    if (turning || !needsTurn) this.#wellS += elapsed;
    if (turning && this.#inTurns && (this.#inTurns.spent -= 2 * elapsed) <= 0) this.#inTurns = undefined;
  }

  #disagree(comparison: Comparison, otherField: OtherField): Fault | undefined {
    const { time, elapsed, rate, rawRate, wheelRate, standing } = comparison;
    const dispute = (this.#dispute ??= { since: time, beganMoving: !standing, spent: 0 });
    const turning = Math.abs(wheelRate) > TURNING;
    const spent = elapsed * this.#suspicion(comparison, otherField);
    dispute.spent += spent;
    if (turning) (this.#inTurns ??= { since: time, spent: 0 }).spent += spent;
    if (!standing) dispute.steady = undefined;
    else if (dispute.steady && Math.abs(rate - dispute.steady.rate) < STEADY)
      dispute.steady.seconds += elapsed;
    else dispute.steady = { rate, seconds: 0 };

    if (comparison.frozenSince !== undefined)
      return { kind: 'frozen', why: 'does not change when the wheels do', since: comparison.frozenSince };
    // A steady rate with the wheels still suggests a fault: hands turn a rover unevenly, and skids end with the wheels.
    const mayLastS = dispute.beganMoving ? 0.5 : otherField === 'imu' ? Infinity : PATIENCE_S;
    const hopeless =
      Math.abs(rate - wheelRate) > FASTEST_SKID ||
      Math.max(dispute.spent, this.#inTurns?.spent ?? 0) > PATIENCE_S ||
      this.steadyS > mayLastS;
    if (!hopeless) return undefined;
    const wild = Math.abs(rate - wheelRate) > FASTEST_SKID && !this.#proven;
    const reads = `reads ${rawRate.toFixed(2)} rad/s while the wheels`;
    if (standing) return { kind: 'offset', why: `${reads} stand`, since: dispute.since };
    const why = `${reads} give ${wheelRate.toFixed(2)}${turning ? hint(rate / wheelRate) : ''}`;
    return turning
      ? { kind: 'gain', why, since: this.#proven ? this.openSince : -Infinity }
      : { kind: 'offset', why, since: wild ? -Infinity : dispute.since };
  }

  /** How fast a dispute uses up `PATIENCE_S`, as a multiple of real time. */
  #suspicion(comparison: Comparison, otherField: OtherField): number {
    const { rate, wheelRate, standing, wheelsInDoubt } = comparison;
    const ratio = Math.abs(wheelRate) > TURNING / 4 ? rate / wheelRate : 1;
    const proven = this.#proven;
    if (inDegrees(ratio)) return 60;
    if (otherField === 'wheels') return 20;
    if (isReversed(ratio) && !proven && !wheelsInDoubt) return 30;
    if (standing) return 0.25;
    if (wheelsInDoubt || (this.#skidSteers && looksLikeSlip(comparison))) return 0;
    if (isReversed(ratio)) return 10;
    if (otherField === 'imu' || (proven && looksLikeSlip(comparison))) return 0.25;
    return !proven && Math.abs(wheelRate) > TURNING && ratio > 1.7 ? 6 : 1;
  }
}

/** Wheels that slip in a turn report more rotation than really happened. */
function looksLikeSlip({ rate, wheelRate }: Comparison): boolean {
  return Math.abs(wheelRate) > TURNING / 4 && rate / wheelRate > -0.1 && rate / wheelRate < 1;
}

const isReversed = (ratio: number): boolean => Math.abs(ratio + 1) < 0.3;
const inDegrees = (ratio: number): boolean => Math.abs(Math.abs(ratio) / DEGREES_PER_RAD - 1) < 0.5;

function hint(ratio: number): string {
  if (inDegrees(ratio)) return ': is it in degrees?';
  return isReversed(ratio) ? ': is it upside down?' : '';
}
