import type { Delivery } from '@swervebus/bus';
import { busLoad } from '@swervebus/config';
import { at, Refusal, requests, topics } from '@swervebus/messages';
import { decodeReport, encodeCommand, parseCanMsg, type Command, type Frame } from '@swervebus/vesc';
import { Bench } from './bench/bench.ts';
import type { DriverContext } from './context.ts';
import { diagnoseDriver, diagnoseMotor } from './diagnoses.ts';
import { statusPublisher } from './feedback.ts';
import type { Gate, Line } from './gate.ts';
import { deviceStatus } from './hardware-status.ts';
import { HoldLift } from './hold-lift.ts';
import { checkLimits, labelOf, motorSpecs } from './limits.ts';
import { CanLink } from './link.ts';
import { Motor } from './motor.ts';
import { Pinger } from './ping.ts';
import { Poller } from './poller.ts';
import type { CanPort } from './ports/index.ts';
import { SavedState } from './saved-state.ts';
import type { Backups } from './settings/backups.ts';
import { Settings } from './settings/index.ts';
import { Supervisor } from './supervisor.ts';
import { Vesc, type Condition } from './vesc.ts';

/** Stop actions are repeated five times per command time-out: every 40 ms by default, and at least this often. */
const SLOWEST_TICK_MS = 100;
/** After a longer stall of this process the VESCs have timed out, and may have been switched off and on. */
const LONGEST_EXCUSED_STALL_MS = 1000;

/** The last check on what reaches the motors. It trusts no sender. */
export class Driver {
  readonly #context: DriverContext;
  readonly #tickMs: number;
  readonly #saved: SavedState;
  readonly #link: CanLink;
  readonly #vescs: readonly Vesc[];
  readonly #supervisor: Supervisor;
  readonly #nodes = new Map<number, { motor: Motor; gate: Gate; judgedAs?: Condition }>();
  readonly #holdLift: HoldLift;
  readonly #poller: Poller;
  readonly #pinger: Pinger;
  readonly #settings: Settings;
  readonly #bench: Bench;
  readonly #publishStatus: (vesc: Vesc) => void;
  #awakeAt: number;

  constructor(context: DriverContext, port: CanPort, backups: Backups) {
    const { safety } = context.config;
    const specs = motorSpecs(context.config);
    const ids = specs.map(({ id }) => id);
    this.#context = context;
    this.#tickMs = Math.min(safety.command_timeout_ms / 5, SLOWEST_TICK_MS);
    this.#awakeAt = context.now();
    const saved = (this.#saved = new SavedState(context));
    const link = (this.#link = new CanLink(context, port, ids));
    this.#vescs = specs.map(
      (spec) => new Vesc(spec, safety.vesc_timeout_ms, saved.value.heard.includes(spec.id)),
    );
    const bench = (this.#bench = new Bench(context, {
      send: (frame) => link.send(frame),
      owns: (id) => ids.includes(id),
      isBusy: () => this.#settings.isBusy,
      onChange: () => this.#review(),
    }));
    const send = (command: Command): boolean => bench.has(command.id) || link.send(encodeCommand(command));
    const motors = this.#vescs.map((vesc) => new Motor(context, vesc, send));
    this.#supervisor = new Supervisor(context, motors, link, saved, bench);
    for (const gate of this.#supervisor.gates)
      for (const motor of gate.motors) this.#nodes.set(motor.spec.id, { motor, gate });
    this.#holdLift = new HoldLift(context, motors);
    this.#poller = new Poller(context, this.#vescs);
    this.#pinger = new Pinger(context, (frame) => link.send(frame));
    this.#settings = new Settings(context, {
      link,
      motors,
      backups,
      latch: () => this.#supervisor.state.latch,
      maintain: (maintenance) => {
        this.#supervisor.maintenance = maintenance;
        this.#review();
      },
    });
    this.#publishStatus = statusPublisher(context, this.#vescs);
  }

  start(): void {
    const context = this.#context;
    const link = this.#link;
    const { can } = context.config;
    this.#supervisor.review();
    context.on(
      topics.canMsg,
      ({ data }, delivery) => this.#onCommands(parseCanMsg(data), delivery),
      ({ data }, delivery) => this.#onLateCommands(parseCanMsg(data), delivery),
    );
    context.every(this.#tickMs, () => this.#tick());
    this.#poller.start(
      (frame) => link.send(frame),
      (id) => link.asked(id),
      (id) => this.#isReleased(id),
    );
    if (can.status_publish_rate > 0)
      context.every(1000 / can.status_publish_rate, () => this.#reportHardware());
    this.#serveRequests();
    this.#settings.serve();
    this.#bench.start();
    const bus = { port: link.label, worst_load_percent: Math.round(busLoad(context.config) * 100) };
    context.diagnose(() => [
      diagnoseDriver(this.#supervisor.state, { ...bus, ...link.health().values }),
      ...[...this.#nodes.values()].map(({ motor }) => diagnoseMotor(motor, context.config, context.now())),
    ]);
    context.onStop(() => {
      for (const { motor } of this.#nodes.values()) motor.shutDown();
      this.#bench.shutDown();
      return link.close();
    });
    link.open({ onFrame: (frame) => this.#onFrame(frame), onChange: () => this.#onLinkChange() });
  }

  #serveRequests(): void {
    const context = this.#context;
    const { can, safety } = context.config;
    context.serve(requests.getSafetyState, () => this.#supervisor.state);
    context.serve(requests.forgetVescs, ({ ids }) => ({ forgotten: this.#forget(ids) }));
    context.serve(requests.liftHold, ({ seconds }, { retained }) => {
      if (retained) throw new Refusal('a retained request does not lift the hold');
      this.#holdLift.lift(seconds, this.#supervisor.state.latch);
      this.#review();
      return { seconds };
    });
    context.serve(requests.pingVescs, async () => ({
      port: this.#link.label,
      problem: this.#link.openSince === undefined ? this.#link.problem : undefined,
      answered: await this.#pinger.pingAll([...this.#nodes.keys()], can.host_id, safety.vesc_timeout_ms / 2),
    }));
  }

  #onCommands(commands: readonly Command[], delivery: Delivery): void {
    // Every line is checked before any is acted on.
    for (const [gate, lines] of this.#checked(commands)) {
      const cause = gate.pass(lines, delivery, (motor) => this.#supervisor.whyHeld(gate, motor));
      if (cause !== undefined) this.#context.refuse(topics.canMsg.name, new Refusal(cause));
      else if (lines.some(({ motor }) => motor.isFollowing)) this.#supervisor.endStart();
    }
  }

  #onLateCommands(commands: readonly Command[], delivery: Delivery): void {
    for (const [gate, lines] of this.#checked(commands)) gate.overhear(lines, delivery);
  }

  #checked(commands: readonly Command[]): Map<Gate, Line[]> {
    const byGate = new Map<Gate, Line[]>();
    for (const command of commands) {
      const node = this.#nodes.get(command.id);
      if (!node) {
        const why =
          command.id === 255
            ? 'every VESC would obey it'
            : "it is not a wheel's, nor listed under can.motors";
        throw new Refusal(`unknown VESC id ${command.id}: ${why}`, 'data');
      }
      const { motor, gate } = node;
      checkLimits(motor.spec, command);
      byGate.set(gate, [...(byGate.get(gate) ?? []), { motor, command }]);
    }
    return byGate;
  }

  #onFrame(frame: Frame): void {
    this.#settings.hear(frame);
    if (this.#settings.isTryingBitrates) return;
    const report = decodeReport(frame, this.#context.config.can.host_id);
    this.#bench.hear(frame, report);
    const node = report && this.#nodes.get(this.#poller.senderOf(report));
    if (!report || !node) return;
    const { motor } = node;
    const { vesc } = motor;
    const now = this.#context.now();
    this.#excuseStall();
    const before = vesc.condition(now);
    // A VESC time-out that begins and ends between two ticks must still count as a stop.
    if (before !== node.judgedAs) this.#review();

    if (vesc.hear(report, now)) this.#publishStatus(vesc);
    if (before === 'never-heard') this.#onFirstHeard(motor);
    if (report.kind === 'pong') this.#pinger.onPong(vesc.spec.id);
    if (report.kind === 'boot') this.#context.log.warn(`${labelOf(vesc.spec)} has rebooted`);
    const linkProblem = this.#link.problem;
    if (report.kind === 'fault') this.#link.answered(vesc.spec.id);
    if (vesc.condition(now) !== before || this.#link.problem !== linkProblem) this.#review();
    if (report.kind === 'status') motor.hear(report.readings);
  }

  #onFirstHeard(motor: Motor): void {
    // Commands have been going out with no VESC answering, and now someone has switched the motors on.
    if (this.#supervisor.settled) motor.vesc.booted(this.#context.now());
    // The brake engages a motor that a zero speed would leave free.
    if (motor.spec.role === 'drive') motor.stop();
    this.#supervisor.endStart();
    this.#rememberHeard();
  }

  #forget(ids: readonly number[] | undefined): number[] {
    const now = this.#context.now();
    const isGone = (id: number): boolean => {
      const condition = this.#nodes.get(id)?.motor.vesc.condition(now);
      return condition === 'silent' || condition === 'awaited';
    };
    const present = ids?.find((id) => !isGone(id));
    if (present !== undefined) throw new Refusal(`VESC ${present} is not one that has fallen silent`, 'ids');
    const forgotten = [...this.#nodes.keys()].filter((id) => isGone(id) && (ids?.includes(id) ?? true));
    for (const id of forgotten) this.#nodes.get(id)?.motor.vesc.forget();
    this.#link.forget(forgotten);
    this.#rememberHeard();
    this.#review();
    return forgotten;
  }

  #rememberHeard(): void {
    const heard = this.#vescs.filter((vesc) => vesc.condition(this.#context.now()) !== 'never-heard');
    this.#saved.update({ heard: heard.map(({ spec }) => spec.id) });
  }

  #onLinkChange(): void {
    const { openSince } = this.#link;
    if (openSince !== undefined) {
      for (const vesc of this.#vescs) vesc.listenFrom(openSince);
      if (this.#saved.value.heard.length > 0) this.#supervisor.endStart();
    }
    this.#review();
  }

  #tick(): void {
    this.#excuseStall();
    for (const { motor } of this.#nodes.values()) motor.repeatStop();
    this.#bench.repeatStops();
    for (const gate of this.#supervisor.gates) gate.tick();
    // A VESC that writes its flash sends nothing.
    for (const vesc of this.#vescs)
      if (this.#isReleased(vesc.spec.id)) vesc.excuse(this.#tickMs, this.#context.now());
    this.#link.tick();
    this.#review();
    // Reading the settings would interrupt the bench's own readings for a moment.
    if (!this.#bench.isOpen) this.#settings.tick();
  }

  #isReleased(id: number): boolean {
    return this.#supervisor.maintenance?.released.includes(id) ?? false;
  }

  #review(): void {
    this.#supervisor.review();
    this.#holdLift.review(this.#supervisor.state.latch);
    for (const node of this.#nodes.values()) node.judgedAs = node.motor.vesc.condition(this.#context.now());
  }

  /** While this process was stalled it heard nothing, and that is no fault of the VESCs. */
  #excuseStall(): void {
    const now = this.#context.now();
    const stallMs = now - this.#awakeAt - this.#tickMs;
    this.#awakeAt = now;
    if (stallMs < this.#tickMs || stallMs > LONGEST_EXCUSED_STALL_MS) return;
    for (const vesc of this.#vescs) vesc.excuse(stallMs, now);
  }

  #reportHardware(): void {
    const context = this.#context;
    const header = { stamp: context.stamp() };
    context.publish(at(topics.hardwareStatus, 'vesc'), {
      header,
      hardware_id: this.#link.label,
      hardware_device_states: [...this.#nodes.values()].map(({ motor }) => ({
        header,
        ...deviceStatus(motor, this.#supervisor.state, context.config, context.now()),
      })),
    });
  }
}
