import type { Config } from '@swervebus/config';

type Limits = Config['broker']['limits'];

// The broker rate-limits a client by pausing it, which would also delay that client's e-stop. Each message and each KiB
// costs one unit, and the allowed burst is 0.2 s worth of units.
const BYTES_PER_UNIT = 1024;
const BROKER_BURST_S = 0.2;
/**
 * One payload may use `PAYLOAD_SHARE` of the burst. Each of the three kinds of traffic gets `RATE_SHARE` of the rate,
 * and the same fraction of the remaining burst.
 */
const PAYLOAD_SHARE = 0.7;
const RATE_SHARE = 0.3;
/** For a packet's header, its topic and the payload's `meta`. */
const PACKET_OVERHEAD_BYTES = 1024;

/** A token bucket that can go into debt, for work whose cost is known only once it is done. */
export class Allowance {
  readonly #burst: number;
  readonly #perMs: number;
  #left: number;
  #at = -Infinity;

  constructor(burst: number, perMs: number) {
    this.#burst = this.#left = burst;
    this.#perMs = perMs;
  }

  isLeft(now: number): boolean {
    this.spend(0, now);
    return this.#left > 0;
  }

  spend(cost: number, now: number): void {
    this.#left = Math.min(this.#burst, this.#left + (now - this.#at) * this.#perMs) - cost;
    this.#at = now;
  }
}

/** Each kind of traffic has its own budget, so a camera cannot starve an IMU, and neither can starve commands. */
export type Share = 'command' | 'small' | 'large';

/** What one connection may send so that the broker never pauses it. */
export class BusBudget {
  readonly #shares: Readonly<Record<Share, Allowance>>;

  constructor({ messages_per_s }: Limits) {
    const perS = messages_per_s * RATE_SHARE;
    const share = (): Allowance => new Allowance(perS * BROKER_BURST_S * (1 - PAYLOAD_SHARE), perS / 1000);
    this.#shares = { command: share(), small: share(), large: share() };
  }

  allows(share: Share, now: number): boolean {
    return this.#shares[share].isLeft(now);
  }

  spend(share: Share, bytes: number, now: number): void {
    this.#shares[share].spend(1 + bytes / BYTES_PER_UNIT, now);
  }
}

export function maxPayloadBytes({ packet_bytes, messages_per_s }: Limits): number {
  const withinBurst = messages_per_s * BROKER_BURST_S * PAYLOAD_SHARE * BYTES_PER_UNIT;
  return Math.floor(Math.min(packet_bytes - PACKET_OVERHEAD_BYTES, withinBurst));
}
