import { messageOf } from '@swervebus/bus';
import { withChanges, type Changes, type Config } from '@swervebus/config';
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { SetupContext } from './context.ts';
import type { Outcome, Step } from './step.ts';

const Values = z.record(z.string(), z.union([z.number(), z.boolean()]));

const Result = z.object({
  status: z.enum(['done', 'skipped']),
  changes: Values,
  /** The changes that have gone into the config file. */
  saved: Values.optional(),
  notes: z.array(z.string()),
});
type Result = z.output<typeof Result>;

const Saved = z.object({
  version: z.literal(1),
  /** By step. */
  results: z.record(z.string(), Result),
});

/** What each step has found. It outlasts a restart. */
export class Progress {
  readonly #context: SetupContext;
  #results: Record<string, Result> = {};

  constructor(context: SetupContext) {
    this.#context = context;
    try {
      const results = context.store.load(Saved)?.results ?? {};
      // After a save, the config file takes precedence: someone may have edited it since.
      const isSaved = results.save?.status === 'done';
      for (const [id, result] of Object.entries(results))
        this.#results[id] = isSaved
          ? { ...result, saved: { ...result.saved, ...result.changes }, changes: {} }
          : result;
      // Later steps rely on the VESC ids that the `find` step confirmed, so the config must still have those ids.
      const confirmed = this.#results.find?.saved ?? {};
      if (!isDeepStrictEqual(context.config, withChanges(context.config, confirmed)))
        throw new Error('the config no longer has the wheels that it found');
      withChanges(context.config, this.changes);
    } catch (error) {
      context.log.warn(`the set-up starts afresh: ${messageOf(error)}`);
      this.#results = {};
    }
  }

  get changes(): Changes {
    return Object.assign({}, ...Object.values(this.#results).map(({ changes }) => changes));
  }

  get draft(): Config {
    return withChanges(this.#context.config, this.changes);
  }

  statusOf({ id }: Step): Result['status'] | 'open' {
    return this.#results[id]?.status ?? 'open';
  }

  notesOf({ id }: Step): readonly string[] {
    return this.#results[id]?.notes ?? [];
  }

  finish(step: Step, { changes = {}, notes }: Outcome): void {
    const before = this.draft;
    const isNews = !isDeepStrictEqual(before, withChanges(before, changes));
    const others = Object.entries(changes).filter(([key]) => !step.spares?.keys.test(key));
    const isSmallNews = isDeepStrictEqual(before, withChanges(before, Object.fromEntries(others)));
    const outdated = (step.outdates ?? []).filter((id) => !(isSmallNews && step.spares?.steps.includes(id)));
    for (const id of isNews ? [...outdated, 'save'] : []) delete this.#results[id];
    this.#set(step, { status: 'done', changes, notes: [...notes] });
  }

  /** A step that was done before keeps its result. */
  skip(step: Step): void {
    if (this.statusOf(step) === 'open') this.#set(step, { status: 'skipped', changes: {}, notes: [] });
  }

  reopen(step: Step): void {
    for (const id of [step.id, ...(step.outdates ?? [])]) delete this.#results[id];
    this.#save();
  }

  forget(): void {
    this.#results = {};
    this.#save();
  }

  #set({ id }: Step, result: Result): void {
    this.#results[id] = result;
    this.#save();
  }

  #save(): void {
    this.#context.store.save({ version: 1, results: structuredClone(this.#results) });
  }
}
