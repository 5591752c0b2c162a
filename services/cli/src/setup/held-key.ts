import type { Context, Watchdog } from '@swervebus/bus';
import { topics, type SetupMove } from '@swervebus/messages';
import { randomUUID } from 'node:crypto';

/** A key that is down repeats at least this often. */
const REPEAT_MS = 150;
/** A held key may take this long to start repeating, so a shorter gap does not prove that it was released. */
const REPEAT_DELAY_MS = 800;

type State =
  | { readonly name: 'up' | 'spent' }
  | { readonly name: 'struck'; readonly key: string }
  | { readonly name: 'held'; readonly key: string; readonly press: string };

/** A terminal reports no release, so a key counts as held only while it repeats. One stroke moves nothing. */
export class HeldKey {
  readonly #context: Pick<Context, 'now' | 'publish'>;
  readonly #repeats: Watchdog;
  #state: State = { name: 'up' };
  #strokeAt = -Infinity;

  constructor(context: Pick<Context, 'now' | 'publish' | 'watchdog'>) {
    this.#context = context;
    this.#repeats = context.watchdog(REPEAT_MS, () => this.release());
  }

  stroke(key: string, move: SetupMove): void {
    const gapMs = this.#context.now() - this.#strokeAt;
    this.#strokeAt = this.#context.now();
    const state = this.#state;
    if (state.name === 'held' && (state.key !== key || gapMs > REPEAT_MS)) return this.release();
    if (gapMs > REPEAT_DELAY_MS || state.name === 'up' || (state.name === 'struck' && state.key !== key))
      this.#state = { name: 'struck', key };
    else if (state.name === 'struck' && gapMs <= REPEAT_MS)
      this.#state = { name: 'held', key, press: randomUUID() };
    if (this.#state.name !== 'held') return;
    this.#repeats.feed();
    this.#context.publish(topics.setupHold, { press: this.#state.press, move });
  }

  /** A key that is still down does nothing more until it has been up. */
  release(): void {
    if (this.#state.name === 'held') this.#context.publish(topics.setupHold, { press: this.#state.press });
    this.#state = { name: 'spent' };
  }
}
