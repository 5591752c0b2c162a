// The handbrake is a current at a fixed phase: a spring with one notch in each electrical turn, and no damping. The
// firmware takes its speed and its tachometer from that same phase, so both stand still however the rotor turns.
import { isRecheckDue } from './bounds.ts';
import type { Sample } from './tachometer.ts';

/** Multiples of the current that carries the load. A notch gives its whole torque only at its very edge. */
const MARGIN = { catching: 3.5, holding: 2.3 };
const CATCHING_S = 1;
const EASING_PER_S = 0.2;
const LEAST_AMPS = 4;
const WINDOW = 4;
/**
 * A swing in the reported duty shows a turning rotor's back-EMF if it exceeds both `duty` and `part` of the mean duty.
 */
const SLIP = { duty: 0.015, part: 0.8 };
/** Detects a slip on firmware whose tachometer keeps counting during a handbrake. */
const SLIP_COUNTS = 7;
const RECHECK_S = 120;

/**
 * If the rotor is in a notch, the sign of the handbrake current that has that notch. If the handbrake engaged anywhere
 * else, the rotor would fall into the notch and swing out on the far side.
 *
 * The count is 3 at phase 0, modulo 6, and a positive current's notch is at 90° (mcpwm_foc.c). `direction` is −1 for a
 * VESC with Invert Motor Direction, which negates the count.
 */
export function notchAt(count: number, direction: number): 1 | -1 | undefined {
  const sector = (((count * direction) % 6) + 6) % 6;
  return sector === 4 ? 1 : sector === 1 ? -1 : undefined;
}

/** Holds a wheel that is nearly at rest, with a frame that cannot keep it turning. */
export class Handbrake {
  isNeeded: boolean = true;
  readonly #sign: number;
  readonly #holdingAmps: number;
  readonly #caughtAt: number;
  #amps: number;
  #seconds = 0;
  #recent: Sample[] = [];
  #count: number;

  constructor(maxAmps: number, loadAmps: number, sign: number, count: number) {
    const amps = (margin: number): number => Math.min(Math.max(margin * loadAmps, LEAST_AMPS), maxAmps);
    this.#sign = sign;
    this.#amps = amps(MARGIN.catching);
    this.#holdingAmps = amps(MARGIN.holding);
    this.#count = this.#caughtAt = count;
  }

  get current(): number {
    return this.#sign * this.#amps;
  }

  /** The `direction` for `notchAt`, once a duty has been reported. An inverted VESC negates its duty too. */
  get direction(): number | undefined {
    return Math.sign(this.#recent[0]?.duty ?? 0) * this.#sign || undefined;
  }

  /** A rotor at rest needs a steady duty. One that turns adds its back-EMF, which swings. */
  get slips(): boolean {
    if (Math.abs(this.#count - this.#caughtAt) >= SLIP_COUNTS) return true;
    const duties = this.#recent.map(({ duty }) => duty);
    const [least, most] = [Math.min(...duties), Math.max(...duties)];
    return most - least > Math.max(SLIP.duty, (SLIP.part * Math.abs(most + least)) / 2);
  }

  update(sample: Sample): void {
    this.#seconds += sample.seconds;
    this.#count = sample.count;
    // The first samples can be from before the handbrake took hold.
    if (Math.abs(sample.amps) > 0.9 * this.#amps || this.#recent.length > 0)
      this.#recent = [...this.#recent, sample].slice(-WINDOW);
    if (this.#seconds > CATCHING_S)
      this.#amps = Math.max(this.#holdingAmps, this.#amps * Math.exp(-EASING_PER_S * sample.seconds));
    if (isRecheckDue(sample, this.#seconds, RECHECK_S)) this.isNeeded = false;
  }
}
