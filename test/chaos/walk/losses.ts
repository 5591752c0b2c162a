// Which VESCs are lost beyond doubt. A fault that is too short to see, or that nobody was there to see, excuses
// the driver; every other one binds it.
import { VESC_IDS, type Trouble } from './plan.ts';

/** `safety.vesc_timeout_ms`, and 100 ms. */
const NOTICE_MS = 600;
/** A stack that is starting gets this long for its link and its VESCs to appear. */
export const START_MS = 1600;
/** The firmware keeps a fault for this long after its cause. */
const FAULT_STOP_MS = 500;
/** A jam shows only against answers that used to come. */
const ANSWERED_MS = 250;

type Sign = 'none' | 'no-link' | 'silent' | 'jam' | 'fault' | 'kill';

export class Losses {
  /** When the CAN driver started; Infinity while it is down. */
  driverSince = 0;
  readonly heard = new Set<number>();
  #troubles: readonly Trouble[] = [];
  #calmSince = 0;
  /** For each VESC, what a driver could see of it, and the time over which it must know. */
  readonly #signs = new Map(VESC_IDS.map((id) => [id, { sign: 'none' as Sign, from: Infinity, to: 0 }]));

  isLost(id: number, now: number): boolean {
    const { from, to } = this.#signs.get(id)!;
    return now >= from && now < to;
  }

  setDriver(running: boolean, now: number): void {
    this.driverSince = this.#calmSince = running ? now : Infinity;
    for (const id of VESC_IDS) this.#signs.set(id, { sign: 'none', from: Infinity, to: 0 });
    this.setTroubles(this.#troubles, now);
  }

  setTroubles(troubles: readonly Trouble[], now: number): void {
    const wasCalm = this.#troubles.length === 0;
    this.#troubles = troubles;
    if (this.driverSince === Infinity) return;
    for (const [id, before] of this.#signs) {
      const sign = this.#signOf(id);
      if (sign === before.sign) continue;
      const from = now + this.#noticeMs(sign, id, wasCalm ? now - this.#calmSince : 0, now);
      if (sign !== 'none') this.#signs.set(id, { sign, from, to: Infinity });
      else this.#signs.set(id, { ...before, sign, to: before.sign === 'fault' ? now + FAULT_STOP_MS : now });
    }
    if (!wasCalm && troubles.length === 0) this.#calmSince = now;
  }

  #signOf(vescId: number): Sign {
    const has = (wanted: Trouble['type']) =>
      this.#troubles.some(({ type, id = vescId }) => type === wanted && id === vescId);
    if (has('link_down')) return 'no-link';
    if (has('power_off') || has('silence')) return 'silent';
    if (has('jam')) return 'jam';
    if (has('fault')) return 'fault';
    return has('kill_switch') ? 'kill' : 'none';
  }

  #noticeMs(sign: Sign, id: number, calmMs: number, now: number): number {
    if (sign === 'no-link') return now > this.driverSince ? 0 : START_MS;
    if (sign === 'silent' && !this.heard.has(id)) return Infinity;
    if (sign === 'jam' && (calmMs < ANSWERED_MS || this.heard.size === 0)) return Infinity;
    return NOTICE_MS;
  }
}
