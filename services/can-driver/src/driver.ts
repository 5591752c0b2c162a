import { isDeepStrictEqual } from 'node:util';
import type { Context } from '@swervebus/bus';
import { at, Refusal, requests, topics, type SafetyState } from '@swervebus/messages';
import {
  decodeReport,
  encodeCommand,
  faultRequest,
  parseCanMsg,
  type Command,
  type Frame,
} from '@swervebus/vesc';
import { diagnoseDriver, diagnoseVesc } from './diagnoses.ts';
import { Estop } from './estop.ts';
import { statusPublisher } from './feedback.ts';
import { deviceStatus } from './hardware-status.ts';
import { JamDetector } from './jam.ts';
import { checkLimits, labelOf, motorSpecs } from './limits.ts';
import { Motor } from './motor.ts';
import { Pinger } from './ping.ts';
import type { CanPort } from './ports/index.ts';
import { Senders } from './senders.ts';
import { judge } from './verdict.ts';
import { Vesc } from './vesc.ts';

export const READS = [topics.canMsg, topics.estop, topics.safetyState] as const;
export const WRITES = [topics.vescStatus, topics.safetyState, topics.hardwareStatus] as const;
type DriverContext = Context<(typeof READS)[number], (typeof WRITES)[number]>;

interface Node {
  readonly vesc: Vesc;
  readonly motor: Motor;
  readonly senders: Senders;
}

/** Stop actions are repeated five times to a command time-out: every 40 ms by default, and never slower than this. */
const SLOWEST_TICK_MS = 100;
/** Each VESC is asked for its fault code this many times to a VESC time-out: every 200 ms by default. */
const POLLS_PER_TIMEOUT = 2.5;
/** VESC time-outs after which one that has not been heard is worth a warning. */
const SETTLING_TIMEOUTS = 3;
const JAMMED = 'no VESC answers any more (check power and wiring)';

/** The last word on what reaches the motors. It trusts no sender. */
export class Driver {
  readonly #context: DriverContext;
  readonly #port: CanPort;
  readonly #nodes = new Map<number, Node>();
  readonly #vescs: Vesc[];
  readonly #estop: Estop;
  readonly #pinger: Pinger;
  readonly #jam = new JamDetector();
  readonly #publishStatus: (vesc: Vesc) => void;
  #link: { upSince: number } | { problem: string } = { problem: 'not open yet' };
  #state: SafetyState;
  #polls = 0;
  #droppedFrames = 0;

  constructor(context: DriverContext, port: CanPort) {
    const { safety } = context.config;
    this.#context = context;
    this.#port = port;
    this.#vescs = motorSpecs(context.config).map((spec) => new Vesc(spec, safety.vesc_timeout_ms));
    for (const vesc of this.#vescs) this.#addNode(vesc);
    this.#publishStatus = statusPublisher(context, this.#vescs);
    this.#pinger = new Pinger(context, (frame) => this.#send(frame));
    this.#estop = new Estop(context, () => this.#review());
    this.#state = this.#judge();
  }

  start(): void {
    const context = this.#context;
    const port = this.#port;
    const { safety, can } = context.config;
    context.publish(topics.safetyState, this.#state);
    context.on(topics.canMsg, ({ data }, { sender }) => this.#onCommands(parseCanMsg(data), sender));
    const tickMs = Math.min(safety.command_timeout_ms / 5, SLOWEST_TICK_MS);
    context.every(tickMs, () => this.#tick());
    if (can.status_publish_rate > 0)
      context.every(1000 / can.status_publish_rate, () => this.#reportHardware());
    context.serve(requests.pingVescs, async () => ({
      port: port.label,
      problem: 'problem' in this.#link ? this.#link.problem : undefined,
      answered: await this.#pinger.pingAll([...this.#nodes.keys()], can.host_id, safety.vesc_timeout_ms / 2),
    }));
    context.diagnose(() => [
      diagnoseDriver(this.#state, { port: port.label, dropped_frames: this.#droppedFrames }),
      ...this.#vescs.map((vesc) => diagnoseVesc(vesc, context.config, context.now())),
    ]);
    context.onStop(() => {
      for (const { motor } of this.#nodes.values()) motor.halt();
      return port.close();
    });
    port.open({
      onFrame: (frame) => context.turn(() => this.#onFrame(frame)),
      onUp: () => context.turn(() => this.#onLink({ upSince: context.now() })),
      onDown: (problem) => context.turn(() => this.#onLink({ problem })),
    });
  }

  #addNode(vesc: Vesc): void {
    const { id, corner } = vesc.spec;
    const partner = corner && [...this.#nodes.values()].find((node) => node.vesc.spec.corner === corner);
    this.#nodes.set(id, {
      vesc,
      motor: new Motor(this.#context, vesc, (command) => this.#send(encodeCommand(command))),
      senders: partner?.senders ?? new Senders(this.#context.config.safety.command_timeout_ms),
    });
  }

  #onCommands(commands: readonly Command[], sender: string): void {
    // Every line is checked before any is acted on.
    const checked = commands.map((command) => ({ command, node: this.#nodeFor(command) }));
    for (const { command, node } of checked) {
      const { spec } = node.motor;
      const { admitted, atRest } = node.senders.judge(spec, command, sender, this.#context.now());
      const held = this.#holds(node);
      if (admitted && !held) node.motor.follow(command);
      else if (!atRest) {
        const cause = held ? `stopped: ${this.#state.reason}` : `another sender is driving ${labelOf(spec)}`;
        this.#context.refuse(topics.canMsg.name, new Refusal(cause));
      }
    }
  }

  #nodeFor(command: Command): Node {
    const node = this.#nodes.get(command.id);
    if (!node) {
      const why =
        command.id === 255 ? 'every VESC would obey it' : "it is not a wheel's, nor listed under can.motors";
      throw new Refusal(`unknown VESC id ${command.id}: ${why}`, 'data');
    }
    checkLimits(node.motor.spec, command);
    return node;
  }

  /** A wheel's trouble stops the wheels. The e-stop and a dead link stop everything. */
  #holds({ vesc }: Node): boolean {
    const { stopped, estop, can_up } = this.#state;
    return vesc.spec.corner ? stopped : estop || !can_up;
  }

  #onFrame(frame: Frame): void {
    const report = decodeReport(frame, this.#context.config.can.host_id);
    const vesc = report && this.#nodes.get(report.id)?.vesc;
    if (!report || !vesc) return;
    if (vesc.hear(report, this.#context.now())) this.#publishStatus(vesc);
    if (report.kind === 'pong') this.#pinger.onPong(report.id);
    if (report.kind === 'boot') this.#context.log.warn(`${labelOf(vesc.spec)} has rebooted`);
    if (report.kind !== 'fault') return;
    const { jammed } = this.#jam;
    this.#jam.answered(report.id);
    if (jammed || report.code !== 0) this.#review();
  }

  #onLink(link: { upSince: number } | { problem: string }): void {
    this.#link = link;
    if ('upSince' in link) this.#context.log.info(`${this.#port.label} is up`);
    this.#review();
  }

  #tick(): void {
    for (const { motor } of this.#nodes.values()) motor.repeatStop();
    if (this.#jam.tick()) this.#port.purge?.(JAMMED);
    this.#review();
    this.#pollFaults();
  }

  /** The VESCs take turns, as a burst could overflow the interface's queue. */
  #pollFaults(): void {
    const { safety, can } = this.#context.config;
    const count = this.#vescs.length;
    const due = Math.floor((this.#context.now() * count * POLLS_PER_TIMEOUT) / safety.vesc_timeout_ms);
    for (let turn = Math.max(this.#polls, due - count); turn < due; turn++) {
      const vesc = this.#vescs[turn % count];
      if (!vesc) continue;
      if (this.#send(faultRequest(vesc.spec.id, can.host_id))) vesc.asked();
      // A request that a full queue turned away is a sign of a jam too.
      if (this.#maySend()) this.#jam.asked(vesc.spec.id);
    }
    this.#polls = due;
  }

  /** Judges afresh. If anything has changed, it first stops what must stop, and then says so. */
  #review(): void {
    const before = this.#state;
    const state = this.#judge();
    if (isDeepStrictEqual(state, before)) return;
    this.#state = state;
    for (const node of this.#nodes.values()) if (this.#holds(node)) node.motor.halt();

    const { log } = this.#context;
    this.#context.publish(topics.safetyState, state);
    if (state.reason !== before.reason) {
      if (state.stopped) log.warn(`stopped: ${state.reason}`);
      else log.info('the wheels may turn');
    }
    for (const warning of state.warnings) if (!before.warnings.includes(warning)) log.warn(warning);
  }

  #judge(): SafetyState {
    const { config } = this.#context;
    const now = this.#context.now();
    const link = this.#link;
    const situation = {
      estopBy: this.#estop.latchedBy,
      linkProblem: 'problem' in link ? link.problem : this.#jam.jammed ? JAMMED : undefined,
      settled: 'upSince' in link && now - link.upSince > SETTLING_TIMEOUTS * config.safety.vesc_timeout_ms,
      vescs: this.#vescs,
    };
    return judge(situation, config, now);
  }

  #reportHardware(): void {
    const context = this.#context;
    const header = { stamp: context.stamp() };
    context.publish(at(topics.hardwareStatus, 'vesc'), {
      header,
      hardware_id: this.#port.label,
      hardware_device_states: this.#vescs.map((vesc) => ({
        header,
        ...deviceStatus(vesc, this.#state, context.config, context.now()),
      })),
    });
  }

  #maySend(): boolean {
    return this.#context.role() !== 'standby' && 'upSince' in this.#link;
  }

  #send(frame: Frame): boolean {
    if (!this.#maySend()) return false;
    const sent = this.#port.send(frame);
    if (!sent) this.#droppedFrames++;
    return sent;
  }
}
