import type { Config } from '@swervebus/config';

type Limits = Config['broker']['limits'];

// The broker stops reading a client that sends too fast, and the e-stop would wait behind whatever did it. It counts
// each message and each KiB as one, and lets a fifth of a second's worth come at once.
const BYTES_PER_UNIT = 1024;
const BROKER_BURST_S = 0.2;
/** Of that burst, one payload may take this much, and each of the three shares the rest of its part. */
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

/** Each kind of traffic has a share of its own, so that a camera takes nothing from an IMU, nor either from a command. */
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
