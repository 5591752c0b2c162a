import { sleep } from '../harness/index.ts';
import { check, isBraked, isDriving, LIMITS_MS, type Expectation, type Finding } from './checker.ts';
import type { Strike } from './faults/index.ts';
import { BY_TOPIC, type EstopWay } from './operator.ts';
import type { Step } from './plan.ts';
import { Random } from './random.ts';
import type { Rover } from './rover.ts';

/** Far past the limit, so that a slow recovery gets its figure. */
const GIVE_UP_MS = 15_000;
/** How long the operator pushes the stick in vain before letting it come to rest, and for how long it rests. */
const PUSH_MS = 120;
const REST_MS = 60;
/** How long a rover that must stand still is given to show that it does not. */
const TEMPT_MS = 150;
/** A command from just before a release may arrive after it. */
const IN_FLIGHT_MS = 100;

/** How much longer a fault is kept up for a driver that is late to notice it. */
const PATIENCE_MS = 1000;

const now = () => performance.now();

async function waitFor(holds: () => boolean, ms: number): Promise<boolean> {
  for (const since = now(); !holds() && now() - since < ms;) await sleep(10);
  return holds();
}

/** One fault, from driving to driving again. It notes what must hold when, and leaves the verdict to the checker. */
export class Episode {
  readonly #rover: Rover;
  readonly #step: Step;
  readonly #random: Random;
  readonly #expectations: Expectation[] = [];
  readonly #findings: Finding[] = [];
  readonly #began = now();
  #estop?: { from: number; rule: 'estop' | 'still' };
  /** Whether the hardware may have stopped the rover, so that a program has to rest too. */
  #mustRest = false;

  constructor(rover: Rover, step: Step) {
    this.#rover = rover;
    this.#step = step;
    this.#random = new Random(step.key);
  }

  async run(): Promise<Finding[]> {
    const { operator, stack } = this.#rover;
    operator.drive(this.#step.input);
    await this.#driveAgain(now(), { judged: false });
    await sleep(this.#random.between(40, 120));
    await this.#suffer();
    await this.#restartTheDead();

    const span = { from: this.#began, to: now() };
    const frames = stack.wire.frames.splice(0);
    const readings = this.#rover.readings.splice(0);
    // The next episode's first frames may come before its first readings.
    this.#rover.readings.push(...readings.slice(-8));
    const evidence = {
      frames,
      readings,
      commands: operator.commands,
      expectations: this.#expectations,
      span,
    };
    return [...check(evidence), ...this.#findings];
  }

  async #suffer(): Promise<void> {
    const { fault, estop, input } = this.#step;
    if (estop === 'before') {
      const way = await fault.estopBy?.(this.#rover, this.#random);
      await this.#latch(way ?? this.#random.pick<EstopWay>(['button', BY_TOPIC]), 'estop');
      // The fault may take away the path that the e-stop is still on.
      await waitFor(() => this.#rover.state.estop, PATIENCE_MS);
    }

    const called = now();
    const striking = fault.strike(this.#rover, this.#random);
    const strike = await striking;
    // A fault that takes time to set up counts from when it is in force.
    const struck = striking instanceof Promise ? now() : called;
    const { effect } = strike;
    const unmet = await strike.lasted;
    if (unmet) this.#findings.push({ rule: 'limit', from: struck, to: now(), what: unmet });
    if (strike.says) await this.#expectToSay(strike.says);
    if (effect === 'wheel') await waitFor(() => isBraked(this.#rover.stack.wire.frames), PATIENCE_MS);
    if (strike.loses) await waitFor(() => /VESC|CAN/.test(this.#rover.state.reason), PATIENCE_MS);
    this.#mustRest = Boolean(strike.loses ?? strike.mayLose);

    const held = now();
    // A driver that cannot reach the wire cannot be timed, but it must not drive when it is back.
    if (estop === 'during') await this.#latch(BY_TOPIC, effect === 'blind' ? 'still' : 'estop');
    const ended = now();
    const back = Promise.resolve(strike.end());
    const disarms = strike.disarms && input === 'pad';
    if (this.#estop || disarms || strike.loses || effect === 'flow') await back;

    if (strike.endsBlind) this.#expect('blind', ended, ended);
    if (effect === 'blind') this.#expect('blind', struck, ended);
    else if (effect !== 'either' && estop !== 'before')
      this.#expect(effect, struck, effect === 'flow' && !this.#estop ? now() : held);

    if (this.#estop) return this.#release(this.#estop, ended, strike.loses);
    if (disarms) await this.#tempt(held);
    if (strike.loses) await this.#holdOn(ended, strike.loses);
    const since = effect === 'flow' ? now() : ended + (strike.loses ? TEMPT_MS : 0);
    await this.#driveAgain(since, { judged: effect !== 'flow' });
    await back;
  }

  /** The operator keeps pushing until the hardware is well again, and a little longer, and only then lets go. */
  async #holdOn(from: number, lost: readonly number[]): Promise<void> {
    const rover = this.#rover;
    // Repeated faults latch the e-stop.
    await waitFor(() => !rover.state.stopped || rover.state.estop, LIMITS_MS.recovery);
    await sleep(TEMPT_MS);
    await this.#expectToSay({
      what: 'that the stick must be let go',
      test: ({ reason, estop }) => estop || reason.includes('let go of the stick'),
    });
    this.#expectations.push({ rule: 'unasked', from, to: now(), lost });
    await this.#rest();
  }

  async #expectToSay({ what, test }: NonNullable<Strike['says']>): Promise<void> {
    const from = now();
    if (await waitFor(() => test(this.#rover.state), PATIENCE_MS)) return;
    const state = JSON.stringify(this.#rover.state);
    this.#findings.push({
      rule: 'says',
      from,
      to: now(),
      what: `safety/state did not say ${what}: ${state}`,
    });
  }

  async #latch(by: EstopWay, rule: 'estop' | 'still'): Promise<void> {
    this.#estop = { from: now(), rule };
    await this.#rover.operator.estop(by);
  }

  async #release(
    { from, rule }: { from: number; rule: 'estop' | 'still' },
    ended: number,
    lost?: readonly number[],
  ): Promise<void> {
    const { operator, stack } = this.#rover;
    const since = now();
    // The latch is put to the test only once the CAN driver is back on the bus and on the wire.
    while (!(await this.#driverAnswers()) && now() - since < GIVE_UP_MS);
    while (stack.wire.since(since).length === 0 && now() - since < GIVE_UP_MS) await sleep(5);
    await sleep(TEMPT_MS);

    const released = now();
    if (lost) this.#expectations.push({ rule: 'unasked', from: ended, to: released - IN_FLIGHT_MS, lost });
    this.#expect(rule, from, released);
    operator.release();
    if (operator.input === 'pad') await this.#tempt(released);
    await this.#driveAgain(released, { judged: true });
  }

  /** Whether a VESC's status comes within a moment, which takes the wire, the CAN driver and the broker. */
  async #driverAnswers(): Promise<boolean> {
    const { probe } = this.#rover.stack;
    const topic = 'rover/vesc/+/status';
    probe.heard = [];
    if (!probe.client.connected) return sleep(20, false);
    probe.client.subscribe(topic, () => {});
    await sleep(50);
    probe.client.unsubscribe(topic, () => {});
    return probe.heard.some((message) => message.topic.startsWith('vesc/'));
  }

  /** The stick has been pushed all along, and must not drive. */
  async #tempt(from: number): Promise<void> {
    await sleep(TEMPT_MS);
    this.#expect('still', from, now());
  }

  /** The only manual step is to let the stick come to rest now and then. */
  async #driveAgain(since: number, { judged }: { judged: boolean }): Promise<void> {
    const { operator, stack } = this.#rover;
    const driving = () => isDriving(stack.wire.since(since), operator.commands, since);
    while (now() - since < GIVE_UP_MS) {
      operator.drive();
      for (const pushed = now(); !driving() && now() - pushed < PUSH_MS;) await sleep(10);
      if (driving()) break;
      // A driver that was stalled rightly refuses a release that may have waited, so a person asks again.
      if (this.#rover.state.estop && (this.#estop || this.#mustRest)) operator.release();
      // A program gets no help in time, unless the hardware stopped it.
      if (operator.input !== 'pad' && !this.#mustRest && now() - since < LIMITS_MS.recovery) continue;
      await this.#rest();
      // What was asked for before the rest says nothing about whether the rover drives now.
      if (driving()) await this.#driveAgain(now(), { judged: false });
    }
    if (judged || !driving()) this.#expect('recovery', since, now());
    if (!driving()) operator.release();
  }

  async #rest(): Promise<void> {
    this.#rover.operator.rest();
    await sleep(REST_MS);
  }

  async #restartTheDead(): Promise<void> {
    for (const [service, { child, stderr }] of Object.entries(this.#rover.stack.processes)) {
      if (child.exitCode === null && child.signalCode === null) continue;
      const what = `${service} ended by itself: ${stderr.slice(-500)}`;
      this.#findings.push({ rule: 'alive', from: this.#began, to: now(), what });
      await this.#rover.run(service);
    }
  }

  #expect(rule: Expectation['rule'], from: number, to: number): void {
    this.#expectations.push({ rule, from, to });
  }
}
