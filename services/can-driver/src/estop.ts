import type { Delivery } from '@swervebus/bus';
import { Refusal, topics, type SafetyState } from '@swervebus/messages';
import type { DriverContext } from './context.ts';
import type { SavedState } from './saved-state.ts';

/** A pad repeats its state every second. After this long with no state, the pad counts as gone. */
const PAD_STATE_MS = 2500;
/** A pad's report that its e-stop button is up can arrive this long after a release sent at the same moment. */
const BUTTON_UP_MS = 150;

/**
 * The e-stop's latch. It is kept in three places, and any one of them sets it again after a restart:
 * the state file, the retained `safety/estop` and the retained `safety/state`.
 */
export class Estop {
  /** Who latched it; undefined while it is released. */
  latchedBy?: string;
  /** Counts every request to latch, so that a release can name the e-stop that it is meant for. */
  latch: number;
  readonly #context: DriverContext;
  readonly #saved: SavedState;
  readonly #onChange: () => void;
  /** When each pad last said that its e-stop button is down. */
  readonly #heldAt = new Map<string, number>();
  #latest: { at: number; source?: string } = { at: -Infinity };

  constructor(context: DriverContext, saved: SavedState, onChange: () => void) {
    this.#context = context;
    this.#saved = saved;
    this.#onChange = onChange;
    this.latchedBy = saved.value.estop ? saved.value.by : undefined;
    this.latch = saved.value.latch;

    // The bus lets only a fresh, well-formed release through. Anything else arrives as `true`.
    context.on(topics.estop, ({ data, latch }, delivery) => {
      if (data) this.set(delivery.meta?.source ?? 'an unnamed sender');
      else this.#release(latch, delivery);
    });
    context.watch(topics.padState, ({ stop_held }, { name }) => {
      if (stop_held) this.#heldAt.set(name, context.now());
      else this.#heldAt.delete(name);
    });
  }

  set(by: string): void {
    this.#latest = { at: this.#context.now(), source: by };
    this.#change(this.latchedBy ?? by, this.latch + 1);
  }

  /** Adopts the retained state of an earlier driver. This can set the latch, but never releases it. */
  inherit({ estop, estop_by, latch = 0 }: SafetyState): void {
    const by = estop ? estop_by || 'an earlier CAN driver' : undefined;
    this.#change(this.latchedBy ?? by, Math.max(this.latch, latch));
  }

  /**
   * A standby copies the active driver's latch count. Otherwise it would refuse a release that the active one accepts.
   */
  follow({ latch = this.latch }: SafetyState): void {
    this.#change(this.latchedBy, latch);
  }

  #release(latch: number | undefined, { meta, delayMs = 0 }: Delivery): void {
    const sentAt = this.#context.now() - delayMs;
    const overtaken = sentAt < this.#latest.at && meta?.source !== this.#latest.source;
    if (this.latchedBy !== undefined && (overtaken || (latch ?? this.latch) !== this.latch)) {
      const named = latch === undefined ? '' : ` (it names latch ${latch}, and the latest is ${this.latch})`;
      throw new Refusal(
        `this release does not answer the latest e-stop${named}; find out who set it`,
        'latch',
      );
    }
    if (!this.#isButtonHeld()) return this.#unlatch();
    const answered = this.latch;
    this.#context.after(BUTTON_UP_MS, () => {
      if (!this.#isButtonHeld() && this.latch === answered) this.#unlatch();
      else
        this.#context.refuse(topics.estop.name, new Refusal('the e-stop button of a pad is still held down'));
    });
  }

  #isButtonHeld(): boolean {
    for (const [pad, at] of this.#heldAt)
      if (this.#context.now() - at > PAD_STATE_MS) this.#heldAt.delete(pad);
    return this.#heldAt.size > 0;
  }

  #unlatch(): void {
    this.#context.clear(topics.estop);
    this.#change(undefined, this.latch);
  }

  #change(latchedBy: string | undefined, latch: number): void {
    if (latchedBy === this.latchedBy && latch === this.latch) return;
    this.latchedBy = latchedBy;
    this.latch = latch;
    this.#onChange();
    this.#saved.update({ estop: latchedBy !== undefined, by: latchedBy ?? '', latch });
  }
}
