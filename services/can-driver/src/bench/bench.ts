import type { Cancel, Watchdog } from '@swervebus/bus';
import { Refusal, requests, topics } from '@swervebus/messages';
import { encodeCommand, type Frame, type Report } from '@swervebus/vesc';
import type { DriverContext } from '../context.ts';
import { commonStop, troubleWith, type Situation } from '../verdict.ts';
import { BenchNode } from './node.ts';
import { Presses } from './presses.ts';
import { ShaftPoller } from './shaft-poller.ts';

const LEASE_MS = 5000;
const [POLL_MS, REPORT_MS] = [5, 50];

export interface BenchHost {
  send(frame: Frame): boolean;
  /** Whether the config lists this VESC. If so, it keeps getting stop actions on the bench. */
  owns(id: number): boolean;
  /** While a VESC's settings are being read or stored, no other long message may be asked for. */
  isBusy(): boolean;
  /** The bench has opened or closed. */
  onChange(): void;
}

/**
 * The bench controls the wheels' VESCs during the guided set-up, when the config may be wrong about any of them. While
 * the bench is open, the configured wheels are `lost`. Each VESC gets a separate Motor here, which only a held button
 * moves.
 */
export class Bench {
  readonly #context: DriverContext;
  readonly #host: BenchHost;
  readonly #nodes = new Map<number, BenchNode>();
  readonly #presses: Presses;
  readonly #poller: ShaftPoller;
  readonly #lease: Watchdog;
  #timers: Cancel[] = [];
  #whyStopped?: string;

  constructor(context: DriverContext, host: BenchHost) {
    this.#context = context;
    this.#host = host;
    this.#presses = new Presses(context, this.#nodes);
    this.#poller = new ShaftPoller(context.config.can.host_id, this.#nodes, (frame) => host.send(frame));
    this.#lease = context.watchdog(LEASE_MS, () => this.#seat([], []));
  }

  get isOpen(): boolean {
    return this.#nodes.size > 0;
  }

  has(id: number): boolean {
    return this.#nodes.has(id);
  }

  start(): void {
    const context = this.#context;
    context.serve(requests.openBench, ({ ids, drive_ids, on_ground }) => {
      const listed = ids.find((id) => context.config.can.motors.some((motor) => motor.id === id));
      if (listed !== undefined)
        throw new Refusal(`VESC ${listed} is under can.motors, and the set-up never moves those`, 'ids');
      this.#seat(ids, drive_ids);
      for (const { motor } of this.#nodes.values()) motor.liftHold(!on_ground);
      return {};
    });
    context.on(topics.setupHold, ({ press, move }) => this.#presses.hold(press, move, this.#whyNot()));
  }

  hear(frame: Frame, report: Report | undefined): void {
    if (!this.isOpen) return;
    // A dual board gives both motors' faults under one id, so the bench asks for those itself.
    if (report?.kind === 'status' || report?.kind === 'boot') this.#nodes.get(report.id)?.hear(report);
    else if (!report) this.#poller.hear(frame);
  }

  /** Allows, blocks or loses each bench motor, by the same rules as the driver's other motors. */
  review(situation: Situation): void {
    const { estopBy, linkProblem, now } = situation;
    const isLatched = estopBy !== undefined;
    this.#whyStopped = commonStop(situation);
    this.#presses.watch(this.#whyNot());
    for (const { vesc, motor } of this.#nodes.values()) {
      const isLost = linkProblem !== undefined || troubleWith(vesc, now) !== undefined;
      motor.obey(isLost ? 'lose' : isLatched ? 'block' : 'allow', isLatched);
    }
  }

  /** Call it periodically. */
  repeatStops(): void {
    for (const { motor } of this.#nodes.values()) motor.repeatStop();
  }

  shutDown(): void {
    this.#presses.end({ end: 'stopped', why: 'the CAN driver has stopped' });
    for (const { motor } of this.#nodes.values()) motor.shutDown();
  }

  #whyNot(): string | undefined {
    if (!this.isOpen) return 'the set-up is not running';
    return (
      this.#whyStopped ?? (this.#host.isBusy() ? "the VESCs' settings are being read or stored" : undefined)
    );
  }

  /** Makes these the VESCs on the bench. */
  #seat(ids: readonly number[], driveIds: readonly number[]): void {
    const wasOpen = this.isOpen;
    const stays = (id: number): boolean =>
      ids.includes(id) && this.#nodes.get(id)?.rolls === driveIds.includes(id);
    if (!this.#presses.movingIds.every(stays))
      this.#presses.end({ end: 'stopped', why: 'the set-up has moved on' });
    for (const [id, node] of this.#nodes) {
      if (ids.includes(id)) continue;
      node.motor.shutDown();
      node.engaged = false;
      this.#nodes.delete(id);
    }
    for (const id of ids) {
      const node =
        this.#nodes.get(id) ??
        new BenchNode(this.#context, id, (command) => this.#host.send(encodeCommand(command)));
      node.setRolls(driveIds.includes(id));
      node.engaged ||= node.rolls || this.#host.owns(id);
      this.#nodes.set(id, node);
    }
    if (this.isOpen) this.#lease.feed();
    if (this.isOpen !== wasOpen) {
      for (const cancel of this.#timers) cancel();
      this.#timers = this.isOpen ? this.#startTimers() : [];
    }
    this.#host.onChange();
  }

  #startTimers(): Cancel[] {
    const context = this.#context;
    const opened = context.now();
    return [
      context.every(POLL_MS, () => {
        if (!this.#host.isBusy()) this.#poller.poll(this.#presses.movingIds, context.now());
      }),
      context.every(REPORT_MS, () => {
        const readings = [...this.#nodes.values()].map(({ reading }) => reading);
        context.publish(topics.setupBench, { opened, readings, last_move: this.#presses.report });
      }),
    ];
  }
}
