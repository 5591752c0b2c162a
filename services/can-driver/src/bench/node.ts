import type { BenchReading } from '@swervebus/messages';
import {
  shortWayDeg,
  Tachometer,
  type Command,
  type Readings,
  type Report,
  type Shaft,
} from '@swervebus/vesc';
import type { DriverContext } from '../context.ts';
import type { MotorSpec } from '../limits.ts';
import { Motor } from '../motor.ts';
import { Vesc } from '../vesc.ts';

/** Readings older than this fraction of the VESC time-out are too old to supervise a move: 250 ms by default. */
const FRESH = 0.5;
/** Status messages that come less often than this are too few to watch a move by. */
const STATUS_GAP_MS = 60;
/** Speed, position and tachometer. */
const NEEDED_FRAMES = [1, 4, 5];

/** One VESC on the bench. Nothing that the config says of its id is trusted, so it only ever stops by braking. */
export class BenchNode {
  readonly id: number;
  vesc: Vesc;
  motor: Motor;
  /** While false, the VESC gets no frame that could move or brake it, since it may belong to another program. */
  engaged: boolean = false;
  /** Which frames are withheld from the VESC, so that its board's own time-out can expire. */
  withheld: 'nothing' | 'speeds' | 'everything' = 'nothing';
  readonly #context: DriverContext;
  readonly #send: (command: Command) => boolean;
  readonly #tachometer = new Tachometer();
  readonly #statusAt = new Map<number, number>();
  readonly #last = { erpm: 0, counts: 0, turned_deg: 0 };
  readonly #heardAt = { erpm: -Infinity, counts: -Infinity, position: -Infinity };
  #positionDeg?: number;
  #reboots = 0;

  constructor(context: DriverContext, id: number, send: (command: Command) => boolean) {
    this.id = id;
    this.#context = context;
    this.#send = send;
    [this.vesc, this.motor] = this.#build(false);
  }

  /** Whether it is known to roll a wheel. */
  get rolls(): boolean {
    return this.vesc.spec.role === 'drive';
  }

  get sendsStatus(): boolean {
    const since = this.#context.now() - STATUS_GAP_MS;
    return NEEDED_FRAMES.every((frame) => (this.#statusAt.get(frame) ?? -Infinity) > since);
  }

  get reading(): BenchReading {
    const { erpm, counts, turned_deg } = this.#last;
    const heardAt = this.#heardAt;
    const ageMs = this.#context.now() - Math.min(heardAt.erpm, heardAt.counts, heardAt.position);
    const heard = ageMs < FRESH * this.#context.config.safety.vesc_timeout_ms;
    return { id: this.id, heard, position_deg: this.#positionDeg ?? 0, erpm, counts, turned_deg };
  }

  /** A wheel's drive motor gets the e-stop's full brake, and can be given the hill hold. */
  setRolls(rolls: boolean): void {
    if (rolls !== this.rolls) [this.vesc, this.motor] = this.#build(rolls);
  }

  /** Sends a command at once. Returns whether it went out. */
  feed(command: Command): boolean {
    return this.#send(command);
  }

  hear(report: Report): void {
    const now = this.#context.now();
    this.vesc.hear(report, now);
    if (report.kind === 'boot') this.#reboots++;
    if (report.kind !== 'status') return;
    this.#statusAt.set(report.frame, now);
    this.#read(report.readings);
    this.motor.hear(report.readings);
  }

  hearShaft({ id, faultCode, killed, ...readings }: Shaft): void {
    const now = this.#context.now();
    this.vesc.hear({ kind: 'fault', id, code: faultCode }, now);
    this.vesc.hear({ kind: 'kill-switch', id, active: killed }, now);
    if (this.sendsStatus) return;
    this.vesc.hear({ kind: 'status', id, frame: 1, readings }, now);
    this.#read(readings);
  }

  #read({ erpm, tachometer, position_deg }: Readings): void {
    const now = this.#context.now();
    if (erpm !== undefined) [this.#last.erpm, this.#heardAt.erpm] = [erpm, now];
    if (tachometer !== undefined) {
      this.#last.counts = this.#tachometer.update(tachometer, this.#reboots, now);
      this.#heardAt.counts = now;
    }
    if (position_deg !== undefined) {
      this.#last.turned_deg += shortWayDeg(position_deg - (this.#positionDeg ?? position_deg));
      [this.#positionDeg, this.#heardAt.position] = [position_deg, now];
    }
  }

  #build(rolls: boolean): [Vesc, Motor] {
    const spec: MotorSpec = {
      id: this.id,
      name: 'set-up',
      role: rolls ? 'drive' : 'arm',
      stop: 'brake',
      holdsFromStart: false,
      crawls: false,
      ranges: {},
    };
    const vesc = new Vesc(spec, this.#context.config.safety.vesc_timeout_ms, false);
    const motor: Motor = new Motor(this.#context, vesc, (command) => {
      const isKept =
        this.withheld === 'everything' || (this.withheld === 'speeds' && command.name === 'SET_RPM');
      return !this.engaged || this.motor !== motor || isKept || this.#send(command);
    });
    return [vesc, motor];
  }
}
