import { SHUT_OUT_REPORT_MS } from '@swervebus/bus';
import { topics, type SafetyState, type ShutOut } from '@swervebus/messages';
import { isDeepStrictEqual } from 'node:util';
import type { Bench } from './bench/bench.ts';
import type { DriverContext } from './context.ts';
import { Estop } from './estop.ts';
import { FaultCounter } from './fault-counter.ts';
import { Gate, WHEELS } from './gate.ts';
import { NOT_OPEN_YET, type CanLink } from './link.ts';
import type { Motor } from './motor.ts';
import { safetyState } from './safety-state.ts';
import type { SavedState } from './saved-state.ts';
import { stopForBench, judge, type StopDecision, type Maintenance, type Situation } from './verdict.ts';

/** The link and the VESCs get this many VESC time-outs to start. */
const SETTLING_TIMEOUTS = 3;
const MAX_REPORTS = 64;

/** Judges the e-stop, the link and the VESCs, stops what must stop, and says why on `safety/state`. */
export class Supervisor {
  readonly gates: readonly Gate[];
  state: SafetyState = topics.safetyState.schema.parse({ estop: false });
  /** It takes effect at the next review. */
  maintenance?: Maintenance;
  readonly #context: DriverContext;
  readonly #link: CanLink;
  readonly #saved: SavedState;
  readonly #bench: Bench;
  readonly #estop: Estop;
  readonly #faults = new FaultCounter();
  readonly #decisions = new Map<Gate, StopDecision>();
  /** The senders that the controller manager has shut out, by controller. */
  readonly #reports = new Map<string, { senders: readonly ShutOut[]; at: number }>();
  #startingUntil: number;
  #started = false;
  #hasBeenActive = false;

  constructor(
    context: DriverContext,
    motors: readonly Motor[],
    link: CanLink,
    saved: SavedState,
    bench: Bench,
  ) {
    this.#bench = bench;
    this.#context = context;
    this.#link = link;
    this.#saved = saved;
    this.#startingUntil = context.now() + this.#settlingMs;
    const review = (): void => this.review();
    const wheels = motors.filter(({ spec }) => spec.corner);
    const others = motors.filter(({ spec }) => !spec.corner);
    this.gates = [
      new Gate(context, WHEELS, wheels, review),
      ...others.map((motor) => new Gate(context, `vesc/${motor.spec.id}`, [motor], review)),
    ];
    this.#estop = new Estop(context, saved, review);
    this.#inheritShutOut(saved.value.shut_out);
    context.on(topics.safetyState, (state, { retained }) => this.#hearOtherDriver(state, retained));
    context.on(topics.shutOut, ({ target, senders }) => this.#hearReport(target, senders));
  }

  /** Whether the link has been up for long enough that every VESC that is switched on has been heard. */
  get settled(): boolean {
    return this.#context.now() - (this.#link.openSince ?? Infinity) > this.#settlingMs;
  }

  /** The link may simply be slower to start than the driver, so its being down is not a hardware stop yet. */
  get starting(): boolean {
    return !this.#started && this.#context.now() < this.#startingUntil;
  }

  /** Call it once the link has been in use. From then on, losing the link is a hardware stop, even during start-up. */
  endStart(): void {
    this.#started = true;
  }

  whyHeld(gate: Gate, motor: Motor): string {
    const { reasons = [], tolerated = [] } = this.#decisions.get(gate) ?? {};
    return reasons.join('; ') || (tolerated.find((trouble) => trouble.includes(` ${motor.spec.id} `)) ?? '');
  }

  /** Judges afresh. It first stops what must stop, and then says what has changed. */
  review(): void {
    const situation = this.#situation();
    this.#bench.review(situation);
    const decisions = this.gates.map((gate) => ({
      decision: this.#enforce(gate, situation),
      motors: gate.motors,
    }));
    const own = this.gates.flatMap(({ lock }) => lock.shutOut());
    const before = this.state;
    const state = safetyState({
      situation,
      latch: this.#estop.latch,
      decisions,
      shutOut: [...own, ...this.#reported()],
      linkWarnings: this.#link.health().warnings,
      settled: this.settled,
    });
    if (isDeepStrictEqual(state, before)) return;
    this.state = state;
    this.#announce(state, before);
    if (this.#hasBeenActive) this.#saved.update({ shut_out: own });
    this.#escalate(state, before);
  }

  get #settlingMs(): number {
    return SETTLING_TIMEOUTS * this.#context.config.safety.vesc_timeout_ms;
  }

  #situation(): Situation {
    const now = this.#context.now();
    const role = this.#context.role();
    this.#hasBeenActive ||= role === 'active';
    // A standby may get no link until the active driver lets go of the adapter.
    if (role === 'standby' && !this.#hasBeenActive) this.#startingUntil = now + this.#settlingMs;
    const { maintenance, starting } = this;
    return { estopBy: this.#estop.latchedBy, linkProblem: this.#link.problem, maintenance, starting, now };
  }

  #enforce(gate: Gate, situation: Situation): StopDecision {
    const { config } = this.#context;
    const { after_hardware_stop, rest_after_estop } = config.safety;
    const estop = situation.estopBy !== undefined;
    const vescs = gate.motors.map(({ vesc }) => vesc);
    const isOnBench = this.#bench.isOpen && gate.lock.target === WHEELS;
    const decision = isOnBench ? stopForBench(situation) : judge(vescs, situation, config);
    for (const motor of gate.motors) motor.obey(decision.verdictOn(motor.vesc), estop);
    const interrupted = decision.byHardware || isOnBench || situation.maintenance !== undefined;
    const needsRest = (interrupted && after_hardware_stop !== 'resume') || (estop && rest_after_estop);
    gate.setStop(decision.reasons.length > 0, needsRest);
    this.#decisions.set(gate, decision);
    return decision;
  }

  #announce(state: SafetyState, before: SafetyState): void {
    const { log } = this.#context;
    this.#context.publish(topics.safetyState, state);
    if (state.reason !== before.reason) {
      if (state.reason === '') log.info('the wheels may turn');
      // Not a warning, since the link is briefly not open at every start.
      else if (!state.estop && state.reason.endsWith(NOT_OPEN_YET)) log.info(`stopped: ${state.reason}`);
      else log.warn(state.stopped ? `stopped: ${state.reason}` : state.reason);
    }
    for (const warning of state.warnings) if (!before.warnings.includes(warning)) log.warn(warning);
  }

  /** Some stops need a person to look at the rover. */
  #escalate(state: SafetyState, before: SafetyState): void {
    const { max_faults, after_hardware_stop } = this.#context.config.safety;
    if (before.estop && !state.estop) this.#faults.reset();
    const faulted = state.faulted.filter((id) => state.hardware_stop.includes(id));
    const faults = this.#faults.count(faulted, this.#context.now());
    const isNewStop = state.hardware_stop.some((id) => !before.hardware_stop.includes(id));
    if (max_faults > 0 && faults >= max_faults)
      this.#estop.set(`the CAN driver, after ${faults} faults in a minute (VESC ${faulted.join(', ')})`);
    else if (after_hardware_stop === 'estop' && isNewStop)
      this.#estop.set('the CAN driver, as the hardware stopped (safety.after_hardware_stop)');
  }

  #hearOtherDriver(state: SafetyState, retained: boolean): void {
    if (retained) {
      this.#estop.inherit(state);
      this.#inheritShutOut(state.shut_out);
    } else if (!this.#hasBeenActive && this.#context.role() === 'standby') {
      this.#estop.follow(state);
      for (const { lock } of this.gates) lock.adopt(state.shut_out);
    }
  }

  #inheritShutOut(senders: readonly ShutOut[]): void {
    const { after_hardware_stop, rest_after_estop } = this.#context.config.safety;
    if (after_hardware_stop === 'resume' && !rest_after_estop) return;
    for (const { lock } of this.gates) lock.include(senders);
  }

  #hearReport(target: string, senders: readonly ShutOut[]): void {
    if (this.gates.some(({ lock }) => lock.target === target)) return;
    if (this.#reports.has(target) || this.#reports.size < MAX_REPORTS)
      this.#reports.set(target, { senders, at: this.#context.now() });
  }

  #reported(): ShutOut[] {
    for (const [target, { at }] of this.#reports)
      if (this.#context.now() - at > 3 * SHUT_OUT_REPORT_MS) this.#reports.delete(target);
    return [...this.#reports.values()].flatMap(({ senders }) => senders);
  }
}
