import type { Cancel } from '@swervebus/bus';
import { Refusal, type MoveReport, type SetupMove } from '@swervebus/messages';
import type { DriverContext } from '../context.ts';
import { troubleWith } from '../verdict.ts';
import type { Ending, Move } from './move.ts';
import type { BenchNode } from './node.ts';
import { nudge } from './nudge.ts';
import { roll } from './roll.ts';
import { jog } from './steer.ts';
import { timeoutProof } from './timeout-proof.ts';

const MAX_SPENT = 256;
/** A move's limits are checked on a timer, so they apply even when no reading comes. */
const WATCH_MS = 5;

interface Press {
  readonly report: MoveReport;
  readonly move: Move;
  readonly nodes: readonly BenchNode[];
  readonly since: number;
  readonly stopWatching: Cancel;
  heldAt: number;
}

/**
 * The hold-to-move buttons of the set-up. A press is new, then moving, then spent; a spent press never moves again. So
 * after an e-stop, a lost link or a limit, a button that is still down does nothing until it is pressed again.
 */
export class Presses {
  /** The press that is moving, or the last one. */
  report?: MoveReport;
  readonly #context: DriverContext;
  readonly #nodes: ReadonlyMap<number, BenchNode>;
  readonly #spent = new Set<string>();
  #moving?: Press;

  constructor(context: DriverContext, nodes: ReadonlyMap<number, BenchNode>) {
    this.#context = context;
    this.#nodes = nodes;
  }

  get movingIds(): number[] {
    return this.#moving?.nodes.map(({ id }) => id) ?? [];
  }

  /**
   * Handles a fresh `setup/hold`. `whyNot` says why no move may start now. Throws a Refusal if this press cannot start.
   */
  hold(press: string, move: SetupMove | undefined, whyNot: string | undefined): void {
    const now = this.#context.now();
    this.watch(whyNot);
    if (!move) {
      this.#spend(press);
      if (this.#moving?.report.press === press) this.end({ end: 'let-go' });
      return;
    }
    if (!this.#spent.has(press)) this.#start(press, move, whyNot);
    const moving = this.#moving;
    if (moving?.report.press !== press) return;
    moving.heldAt = now;
    for (const command of moving.move.commands(now - moving.since))
      this.#nodes.get(command.id)?.motor.follow(command);
  }

  /** Ends the move if it is complete, has met a cap, or may not go on. */
  watch(whyNot?: string): void {
    const moving = this.#moving;
    if (!moving) return;
    const now = this.#context.now();
    const why = whyNot ?? this.#troubleAmong(moving.nodes);
    const hasTimedOut = now - moving.heldAt >= this.#context.config.safety.command_timeout_ms;
    const ending: Ending | undefined =
      why !== undefined
        ? { end: 'stopped', why }
        : hasTimedOut
          ? { end: 'let-go' }
          : moving.move.watch(now - moving.since);
    if (ending) this.end(ending);
  }

  end(ending: Ending): void {
    if (!this.#moving) return;
    const { report, nodes, stopWatching } = this.#moving;
    this.#moving = undefined;
    stopWatching();
    for (const node of this.#nodes.values()) node.withheld = 'nothing';
    for (const { motor } of nodes) motor.stop();
    this.report = { ...report, ...ending, at_end: nodes.map(({ reading }) => reading) };
  }

  #start(press: string, asked: SetupMove, whyNot: string | undefined): void {
    this.#spend(press);
    if (this.#moving) throw new Refusal('another button of the set-up is held');
    const report = { press, move: asked };
    try {
      if (whyNot !== undefined) throw new Refusal(whyNot);
      const nodes = this.#nodesOf(asked);
      const trouble = this.#troubleAmong(nodes);
      if (trouble !== undefined) throw new Refusal(trouble);
      const move = this.#plan(asked);
      for (const node of nodes) node.engaged = true;
      const now = this.#context.now();
      const stopWatching = this.#context.every(WATCH_MS, () => this.watch());
      this.#moving = { report, move, nodes, since: now, heldAt: now, stopWatching };
      this.report = report;
    } catch (error) {
      if (error instanceof Refusal) this.report = { ...report, end: 'stopped', why: error.message };
      throw error;
    }
  }

  #plan(move: SetupMove): Move {
    const { config } = this.#context;
    switch (move.type) {
      case 'nudge':
        return nudge(move, this.#node(move.id), config);
      case 'jog':
        return jog(move, this.#node(move.id), config);
      case 'prove-timeout':
        return timeoutProof(move, this.#node(move.id), [...this.#nodes.values()], config);
      case 'roll':
        return roll(move, (id) => this.#node(id), config);
    }
  }

  #nodesOf(move: SetupMove): BenchNode[] {
    if (move.type === 'nudge') return [this.#node(move.id)];
    if (move.type !== 'roll') return [this.#node(move.id, move.type === 'prove-timeout')];
    const nodes = [
      ...move.drive.map(({ id }) => this.#node(id, true)),
      ...move.steer.map(({ id }) => this.#node(id, false)),
    ];
    if (new Set(nodes).size < nodes.length) throw new Refusal('a VESC is named twice', 'move');
    return nodes;
  }

  #node(id: number, rolls?: boolean): BenchNode {
    const node = this.#nodes.get(id);
    if (this.#context.config.can.motors.some((motor) => motor.id === id))
      throw new Refusal(`VESC ${id} is under can.motors, and the set-up never moves those`, 'move');
    if (!node) throw new Refusal(`VESC ${id} is not one that the set-up has found`, 'move');
    if (rolls !== undefined && node.rolls !== rolls)
      throw new Refusal(`VESC ${id} is not known as a ${rolls ? 'drive' : 'steering'} motor`, 'move');
    return node;
  }

  #troubleAmong(nodes: readonly BenchNode[]): string | undefined {
    const now = this.#context.now();
    const troubleOf = ({ id, vesc, reading }: BenchNode): string | undefined =>
      troubleWith(vesc, now) ?? (reading.heard ? undefined : `VESC ${id} gives no readings`);
    return nodes.map(troubleOf).find(Boolean);
  }

  #spend(press: string): void {
    this.#spent.add(press);
    const [oldest] = this.#spent;
    if (oldest !== undefined && this.#spent.size > MAX_SPENT) this.#spent.delete(oldest);
  }
}
