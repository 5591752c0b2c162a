import type { Context } from '@swervebus/bus';
import { faultRequest, killSwitchRequest, type Frame, type Report } from '@swervebus/vesc';
import type { Vesc } from './vesc.ts';

/** Each VESC is polled this many times per VESC time-out: every 200 ms by default. */
const POLLS_PER_TIMEOUT = 2.5;
const MIN_PERIOD_MS = 20;
const SIGNS_OF_DUAL_BOARD = 2;

type Question = 'fault' | 'kill-switch';
type PollerContext = Pick<Context, 'config' | 'now' | 'every'>;

/**
 * Polls the VESCs for the fault and kill switch, which no status frame holds. It asks them in turn, since a burst could
 * overflow the interface's queue.
 */
export class Poller {
  readonly #context: PollerContext;
  readonly #order: readonly Vesc[];
  readonly #roundMs: number;
  /** When each unanswered request was sent, by VESC id. */
  readonly #open: Record<Question, Map<number, number>> = { fault: new Map(), 'kill-switch': new Map() };
  readonly #answerInOwnName = new Set<number>();
  readonly #signsOfDualBoard = new Map<number, number>();
  #turns = 0;

  constructor(context: PollerContext, vescs: readonly Vesc[]) {
    this.#context = context;
    this.#roundMs = context.config.safety.vesc_timeout_ms / POLLS_PER_TIMEOUT;
    // Even ids first, so that the two motors of a dual board are asked half a round apart.
    this.#order = vescs.toSorted((a, b) => (a.spec.id % 2) - (b.spec.id % 2) || a.spec.id - b.spec.id);
  }

  /**
   * `onAsked` is called for each fault request, even if `send` rejected it. A VESC for which `isBusy` is true is
   * skipped.
   */
  start(
    send: (frame: Frame) => boolean,
    onAsked: (id: number) => void,
    isBusy: (id: number) => boolean,
  ): void {
    const count = this.#order.length;
    this.#context.every(Math.max(this.#roundMs / count, MIN_PERIOD_MS), () => {
      const due = Math.floor((this.#context.now() * count) / this.#roundMs);
      for (let turn = Math.max(this.#turns, due - count); turn < due; turn++) {
        const vesc = this.#order[turn % count];
        if (!vesc || isBusy(vesc.spec.id)) continue;
        this.#ask(vesc, send);
        onAsked(vesc.spec.id);
      }
      this.#turns = due;
    });
  }

  /**
   * The id of the VESC that this report is about. A dual board answers for both motors under its first motor's id; the
   * second motor's id is one higher.
   */
  senderOf({ id, kind }: Report): number {
    if (kind !== 'fault' && kind !== 'kill-switch') return id;
    const open = this.#open[kind];
    const isOpen = (asked: number): boolean =>
      this.#context.now() - (open.get(asked) ?? -Infinity) < this.#roundMs / 4;
    const fitsSecond = !isOpen(id) && isOpen(id + 1) && !this.#answerInOwnName.has(id + 1);
    const signs = this.#signsOfDualBoard.get(id) ?? 0;
    const isDual = signs >= SIGNS_OF_DUAL_BOARD;
    // A late answer could look like a dual board's once. An answer that matches no request resets the count.
    if (!isDual && !isOpen(id)) this.#signsOfDualBoard.set(id, fitsSecond ? signs + 1 : 0);
    open.delete(fitsSecond ? id + 1 : id);
    this.#answerInOwnName.add(id);
    return isDual && fitsSecond ? id + 1 : id;
  }

  #ask(vesc: Vesc, send: (frame: Frame) => boolean): void {
    const { id } = vesc.spec;
    const now = this.#context.now();
    const hostId = this.#context.config.can.host_id;
    if (!send(faultRequest(id, hostId))) return;
    vesc.asked();
    this.#open.fault.set(id, now);
    if (vesc.condition(now) !== 'never-heard' && send(killSwitchRequest(id, hostId)))
      this.#open['kill-switch'].set(id, now);
  }
}
