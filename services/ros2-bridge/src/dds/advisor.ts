import type { Context, Diagnosis } from '@swervebus/bus';
import type { Hint } from './hints.ts';

/** A hint stays this long after its cause ends, so that `swervebus doctor` can still report a short-lived node. */
const SHOWN_MS = 15_000;
const MAX_SHOWN = 16;

/** Logs each hint once, and keeps it in `diagnostics`, where `swervebus doctor` finds it. */
export class Advisor {
  readonly #context: Pick<Context, 'now' | 'log'>;
  /** By cause. `endedAt` is Infinity while the cause lasts. */
  readonly #shown = new Map<string, Hint & { endedAt: number }>();

  constructor(context: Pick<Context, 'now' | 'log'>) {
    this.#context = context;
  }

  /** Takes every hint that holds now. */
  update(hints: readonly Hint[]): void {
    const now = this.#context.now();
    for (const shown of this.#shown.values()) shown.endedAt = Math.min(shown.endedAt, now);
    for (const hint of hints) {
      const isNew = !this.#shown.has(hint.cause);
      if (isNew && this.#shown.size >= MAX_SHOWN) continue;
      if (isNew) this.#context.log.warn(`${hint.cause}; ${hint.fix}`);
      this.#shown.set(hint.cause, { ...hint, endedAt: Infinity });
    }
  }

  diagnoses(): Diagnosis[] {
    for (const [cause, { endedAt }] of this.#shown)
      if (this.#context.now() - endedAt > SHOWN_MS) this.#shown.delete(cause);
    return [...this.#shown.values()].map(({ cause, fix }, index) => ({
      name: `ros/${index + 1}`,
      level: 'warn',
      message: cause,
      values: { fix },
    }));
  }
}
