import type { Meta } from '@swervebus/messages';

const MAX_RELAYED_SENDERS = 1024;
const MAX_NAME_LENGTH = 200;

/** Makes the `meta` of what an actor sends. Each sender that it relays gets a source and a count of its own. */
export class MetaStamper {
  readonly #name: string;
  readonly #group: string | undefined;
  readonly #relayedSeqs = new Map<string, number>();
  #seq = 0;

  constructor(name: string, standbyGroup: string | undefined) {
    this.#name = name;
    this.#group = standbyGroup;
  }

  next(source: string, now: number, onBehalfOf: string | undefined): Meta {
    const t = Math.round(now * 100) / 100;
    if (onBehalfOf === undefined) return { source, seq: ++this.#seq, t, group: this.#group };
    const seq = (this.#relayedSeqs.get(onBehalfOf) ?? 0) + 1;
    if (seq === 1 && this.#relayedSeqs.size >= MAX_RELAYED_SENDERS) this.#relayedSeqs.clear();
    this.#relayedSeqs.set(onBehalfOf, seq);
    // The group stays the same when the relay restarts, so a sender that is shut out stays shut out.
    const group = `${this.#name}/${onBehalfOf}`.slice(0, MAX_NAME_LENGTH);
    return { source: `${source}/${onBehalfOf}`.slice(0, MAX_NAME_LENGTH), seq, t, group };
  }
}
