import type { Heartbeat } from '@swervebus/messages';

interface Peer {
  readonly heardAt: number;
  /** Unknown until its first heartbeat. */
  readonly role: 'unknown' | 'active' | 'standby';
}

/** Decides which instance of a group is active, from what the others say. Time is an argument. */
export class Election {
  active: boolean = false;
  /** The highest term heard of. Each takeover raises it. */
  term: number = 0;
  readonly #instance: string;
  readonly #timeoutMs: number;
  readonly #peers = new Map<string, Peer>();

  constructor(instance: string, timeoutMs: number) {
    this.#instance = instance;
    this.#timeoutMs = timeoutMs;
  }

  get hasPeers(): boolean {
    return this.#peers.size > 0;
  }

  peerJoined(instance: string, now: number): void {
    if (!this.#peers.has(instance)) this.#peers.set(instance, { heardAt: now, role: 'unknown' });
  }

  peerLeft(instance: string): void {
    this.#peers.delete(instance);
  }

  heard({ instance, active, term }: Heartbeat, now: number): void {
    this.#peers.set(instance, { heardAt: now, role: active ? 'active' : 'standby' });
    const outranks = term > this.term || (term === this.term && instance < this.#instance);
    if (active && outranks) this.active = false;
    // An active instance keeps its own term, so that if two are active, the terms show which took over later.
    if (!this.active) this.term = Math.max(this.term, term);
  }

  /** Takes over if no peer has a better claim. The caller must have read all that peers sent before `asOf`. */
  consider(asOf: number): void {
    if (this.active) return;
    for (const [instance, { heardAt, role }] of this.#peers) {
      const isAlive = asOf - heardAt < this.#timeoutMs;
      // Of several standbys, the one whose name sorts first takes over.
      const goesFirst = role !== 'standby' || instance < this.#instance;
      if (isAlive && goesFirst) return;
    }
    this.active = true;
    this.term++;
  }

  /** Without the broker, nothing that was known about the others still holds. */
  disconnected(): void {
    this.active = false;
    this.#peers.clear();
  }
}
