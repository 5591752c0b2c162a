import { messageOf } from '@swervebus/bus';
import {
  requests,
  topics,
  type BenchReading,
  type BenchReport,
  type MoveReport,
  type SafetyState,
} from '@swervebus/messages';
import type { SetupContext } from './context.ts';

const RENEW_MS = 1000;
const STALE_MS = 1000;
/** Wheels whose tachometers have not counted for this long stand still. */
const STILL_MS = 400;

/** Client of the CAN driver's bench (its set-up mode). Keeps the bench open, and stores the newest readings. */
export class Bench {
  safety?: SafetyState;
  readonly #context: SetupContext;
  #ask?: { ids: number[]; drive_ids: number[]; on_ground: boolean };
  #report?: BenchReport;
  #heardAt = -Infinity;
  #rolledAt = -Infinity;

  /** `onLost` is called when the driver has reopened the bench, which resets its running totals. */
  constructor(context: SetupContext, onReport: () => void, onLost: () => void) {
    this.#context = context;
    context.on(topics.safetyState, (state) => {
      this.safety = state;
      onReport();
    });
    context.on(topics.setupBench, (report) => {
      if (!this.#ask) return;
      const before = this.#report;
      const hasRolled = report.readings.some(
        ({ id, counts }) => this.#ask?.drive_ids.includes(id) && counts !== this.#last(id)?.counts,
      );
      if (hasRolled) this.#rolledAt = context.now();
      [this.#report, this.#heardAt] = [report, context.now()];
      if (before && before.opened !== report.opened) onLost();
      else onReport();
    });
    context.every(RENEW_MS, () => {
      if (this.#ask) context.call(requests.openBench, this.#ask).catch((error) => this.#warn(error));
    });
  }

  get ids(): readonly number[] {
    return this.#ask?.ids ?? [];
  }

  get isStill(): boolean {
    return this.#heardAt - this.#rolledAt >= STILL_MS;
  }

  async open(ids: readonly number[], driveIds: readonly number[], onGround: boolean): Promise<void> {
    this.#ask = { ids: [...ids], drive_ids: [...driveIds], on_ground: onGround };
    await this.#context.call(requests.openBench, this.#ask);
  }

  close(): void {
    if (!this.#ask) return;
    this.#ask = this.#report = undefined;
    this.#context.call(requests.openBench, { ids: [] }).catch((error) => this.#warn(error));
  }

  hears(id: number): boolean {
    return this.#context.now() - this.#heardAt < STALE_MS && (this.#last(id)?.heard ?? false);
  }

  /** Throws if the VESC is not being heard: nothing may be worked out from an old reading. */
  read(id: number): BenchReading {
    const reading = this.#last(id);
    if (reading && this.hears(id)) return reading;
    throw new Error(`VESC ${id} gives no readings: check its power and wiring`);
  }

  /** Returns a function that gives how far a VESC has moved since `mark` was called. */
  mark(): (id: number) => Pick<BenchReading, 'counts' | 'turned_deg'> {
    const start = this.#report?.readings ?? [];
    return (id) => {
      const [from, to] = [start.find((reading) => reading.id === id), this.#last(id)];
      if (!from || !to) return { counts: 0, turned_deg: 0 };
      return { counts: to.counts - from.counts, turned_deg: to.turned_deg - from.turned_deg };
    };
  }

  /** Returns a function that gives the newest button press that both began and ended after this call. */
  nextPress(): () => MoveReport | undefined {
    const before = this.#report?.last_move?.press;
    return () => {
      const last = this.#report?.last_move;
      return last?.end !== undefined && last.press !== before ? last : undefined;
    };
  }

  #last(id: number): BenchReading | undefined {
    return this.#report?.readings.find((reading) => reading.id === id);
  }

  #warn(error: unknown): void {
    this.#context.log.warn(messageOf(error));
  }
}
