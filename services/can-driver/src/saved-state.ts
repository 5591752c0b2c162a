import { messageOf, type Context } from '@swervebus/bus';
import { ShutOut } from '@swervebus/messages';
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';

const Saved = z.object({
  version: z.literal(1),
  estop: z.boolean(),
  by: z.string(),
  latch: z.int().default(0),
  /** The VESCs that have ever been heard. */
  heard: z.array(z.int()).default(() => []),
  shut_out: z.array(ShutOut).default(() => []),
});
type Saved = z.output<typeof Saved>;

/** What the driver must still know after a restart. */
export class SavedState {
  #value: Saved;
  readonly #store: Context['store'];

  constructor({ store, log }: Pick<Context, 'store' | 'log'>) {
    this.#store = store;
    this.#value = Saved.parse({ version: 1, estop: false, by: '' });
    try {
      const saved = store.load(Saved);
      if (saved) this.#value = saved;
      // Create the file now: on a full disk, only an existing file can be written.
      else store.save(this.#value);
    } catch (error) {
      log.error(messageOf(error));
      this.#value = { ...this.#value, estop: true, by: 'the CAN driver, which cannot read its saved state' };
    }
  }

  get value(): Readonly<Saved> {
    return this.#value;
  }

  update(changes: Partial<Saved>): void {
    const next = { ...this.#value, ...changes };
    if (isDeepStrictEqual(next, this.#value)) return;
    this.#value = next;
    this.#store.save(next);
  }
}
