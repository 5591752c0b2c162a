import { messageOf, type Context } from '@swervebus/bus';
import { topics } from '@swervebus/messages';
import * as z from 'zod';

const Saved = z.object({ version: z.literal(1), estop: z.boolean(), by: z.string() });

/**
 * The e-stop's latch. It is kept in three places, and any one of them sets it again after a restart:
 * the state file, the retained `safety/estop` and the retained `safety/state`.
 */
export class Estop {
  /** Who latched it; undefined while it is released. */
  latchedBy?: string;
  readonly #context: Context<typeof topics.estop | typeof topics.safetyState, never>;
  readonly #onChange: () => void;

  constructor(
    context: Context<typeof topics.estop | typeof topics.safetyState, never>,
    onChange: () => void,
  ) {
    this.#context = context;
    this.#onChange = onChange;
    this.latchedBy = this.#load();

    // The bus lets only a fresh `false` through, and any `true`.
    context.on(topics.estop, ({ data }, { meta }) => {
      if (data) return this.#set(this.latchedBy ?? meta?.source ?? 'an unnamed sender');
      context.clear(topics.estop);
      this.#set(undefined);
    });
    context.on(topics.safetyState, ({ estop, estop_by }, { retained }) => {
      if (retained && estop) this.#set(this.latchedBy ?? (estop_by || 'an earlier CAN driver'));
    });
  }

  #set(latchedBy: string | undefined): void {
    if (latchedBy === this.latchedBy) return;
    this.latchedBy = latchedBy;
    this.#onChange();
    this.#context.store.save({ version: 1, estop: latchedBy !== undefined, by: latchedBy ?? '' });
  }

  #load(): string | undefined {
    try {
      const saved = this.#context.store.load(Saved);
      // On a full disk, only a file that is there already can be written.
      if (!saved) this.#context.store.save({ version: 1, estop: false, by: '' });
      return saved?.estop ? saved.by : undefined;
    } catch (error) {
      this.#context.log.error(messageOf(error));
      return 'the CAN driver, which cannot read its saved state';
    }
  }
}
