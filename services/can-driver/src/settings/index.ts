import { messageOf, type Answer } from '@swervebus/bus';
import { quote, Refusal, requests, VESC_SETTINGS_TIMEOUT_MS, type VescBackup } from '@swervebus/messages';
import { readMotorBlock, type Frame } from '@swervebus/vesc';
import type { DriverContext } from '../context.ts';
import { labelOf } from '../limits.ts';
import type { CanLink } from '../link.ts';
import type { Motor } from '../motor.ts';
import type { Maintenance } from '../verdict.ts';
import type { Backups } from './backups.ts';
import { Conversation, type Found } from './conversation.ts';
import { planApply, planRestore, savedBlockOf, warningsFor, type Plan } from './plans.ts';
import { readVesc, settingsOf, type Reading } from './reading.ts';
import { scan, type ScanHost } from './scan.ts';
import { store } from './storing.ts';

const MAX_WAITING_JOBS = 8;
/** No write starts later than this after its request, since the caller may have given up by then. */
const LAST_WRITE_MS = VESC_SETTINGS_TIMEOUT_MS - 15_000;

/** What the settings need of the rest of the driver. */
export interface DriverParts {
  readonly link: CanLink;
  readonly motors: readonly Motor[];
  readonly backups: Backups;
  /** Counts the times that the e-stop was set. */
  latch(): number | undefined;
  /** Blocks commands to every motor. Call it with undefined to allow them again. */
  maintain(maintenance: Maintenance | undefined): void;
}

type Stored = Answer<typeof requests.applyVescs>;

/** Serves the requests about the VESCs' own settings, one at a time. */
export class Settings {
  /** True while a scan tries other bit rates. Frames heard meanwhile must not count as the rover's status. */
  isTryingBitrates: boolean = false;
  readonly #context: DriverContext;
  readonly #parts: DriverParts;
  readonly #ids: readonly number[];
  readonly #conversation: Conversation;
  /** The VESCs whose Minimum ERPM has been requested since they were last lost. */
  readonly #asked = new Set<number>();
  #queue: Promise<unknown> = Promise.resolve();
  #jobs = 0;

  constructor(context: DriverContext, parts: DriverParts) {
    this.#context = context;
    this.#parts = parts;
    this.#ids = parts.motors.map(({ spec }) => spec.id).toSorted((a, b) => a - b);
    this.#conversation = new Conversation(context, (frame) => parts.link.send(frame), context.config);
  }

  get isBusy(): boolean {
    return this.#jobs > 0;
  }

  serve(): void {
    const context = this.#context;
    const { backups } = this.#parts;
    context.serve(requests.scanVescs, ({ try_bitrates }) =>
      this.#inTurn(async () => ({
        ...(await scan(this.#scanHost(), try_bitrates)),
        config_bitrate: context.config.can.bitrate,
      })),
    );
    context.serve(requests.readVesc, ({ id }) =>
      this.#inTurn(async () => {
        const found = await this.#find([id]);
        if (found.ids.length === 0) throw new Refusal(`VESC ${id} does not answer`);
        return settingsOf(await this.#read(id, found), context.config);
      }),
    );
    context.serve(requests.applyVescs, ({ ids = this.#ids, dry_run }) =>
      this.#change(dry_run, async () => {
        const readings = await this.#readAll([...new Set(ids)]);
        return readings.map((reading) => planApply(reading, context.config));
      }),
    );
    context.serve(requests.restoreVesc, ({ backup, dry_run }) => {
      const saved = savedBlockOf(backup);
      return this.#change(dry_run, async () => [planRestore(await this.#readChipOf(backup), saved)]);
    });
    context.serve(requests.listVescBackups, async () => ({
      folder: backups.folder,
      names: await backups.names(),
    }));
    context.serve(requests.getVescBackup, async ({ name }) => {
      if (!(await backups.names()).includes(name)) throw new Refusal(`there is no backup ${quote(name)}`);
      return backups.load(name);
    });
  }

  hear(frame: Frame): void {
    this.#conversation.hear(frame);
  }

  /** Call it periodically. Reads the Minimum ERPM of each motor that crawls, and again after a silence or a reboot. */
  tick(): void {
    const { config, log } = this.#context;
    const now = this.#context.now();
    for (const { spec, vesc } of this.#parts.motors) {
      const { id, crawls } = spec;
      const condition = vesc.condition(now);
      if (condition === 'silent' || condition === 'booting') this.#asked.delete(id);
      if (!crawls || condition !== 'ok' || this.#asked.has(id)) continue;
      if (this.#jobs > 0 || this.#context.role() === 'standby') continue;
      this.#asked.add(id);
      void this.#inTurn(() => this.#read(id, { ids: [id], shared: [] }))
        .then(
          (reading) => settingsOf(reading, config),
          (error: unknown) => ({ min_erpm: undefined, problem: messageOf(error) }),
        )
        .then(({ min_erpm, problem }) => {
          if (min_erpm === undefined)
            log.info(`the Minimum ERPM of ${labelOf(spec)} is not known: ${problem}`);
        });
    }
  }

  #inTurn<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.#context.role() === 'standby') throw new Refusal('this CAN driver is a standby');
    if (this.#jobs > MAX_WAITING_JOBS)
      throw new Refusal(`${MAX_WAITING_JOBS} requests about the VESCs' settings are waiting already`);
    this.#jobs++;
    const result = this.#queue.then(job).finally(() => this.#jobs--);
    this.#queue = result.catch(() => {});
    return result;
  }

  get #everyId(): number[] {
    return Array.from({ length: 255 }, (_, id) => id).filter((id) => id !== this.#context.config.can.host_id);
  }

  /** Throws if nobody answers because the link is down. */
  async #find(ids: readonly number[]): Promise<Found> {
    const found = await this.#conversation.find(ids);
    const { problem } = this.#parts.link;
    if (found.ids.length === 0 && problem !== undefined) throw new Refusal(`CAN is down: ${problem}`);
    return found;
  }

  async #read(id: number, found: Found): Promise<Reading> {
    const reading = await readVesc(this.#conversation, id, found);
    if (reading.motorBlock) {
      const minErpm = readMotorBlock(reading.motorBlock)?.minErpm ?? NaN;
      this.#motor(id)?.setMinErpm(minErpm >= 0 ? minErpm : this.#context.config.drive.min_rpm);
    }
    return reading;
  }

  async #readAll(ids: readonly number[], known?: Found): Promise<Reading[]> {
    const found = known ?? (await this.#find(ids));
    const readings: Reading[] = [];
    for (const id of ids) readings.push(await this.#read(id, found));
    return readings;
  }

  /** Reads the VESC that a backup came from. Finds it by chip id, since its CAN id may have changed. */
  async #readChipOf({ id, chip_id }: VescBackup): Promise<Reading> {
    const unread: string[] = [];
    for (const ids of [[id], this.#everyId.filter((other) => other !== id)]) {
      const found = await this.#find(ids);
      for (const candidate of found.ids) {
        const reading = await this.#read(candidate, found);
        if (reading.identity?.chipId === chip_id) return reading;
        if (!reading.identity) unread.push(`; VESC ${candidate}: ${reading.problems.join('; ')}`);
      }
    }
    throw new Refusal(
      `no VESC that answers has the chip id ${chip_id}, and a backup goes only to the chip that it came from${unread.join('')}`,
    );
  }

  #scanHost(): ScanHost {
    return {
      link: this.#parts.link,
      log: this.#context.log,
      pause: (ms) => this.#conversation.pause(ms),
      listAll: async () => {
        const found = await this.#conversation.find(this.#everyId);
        const readings = await this.#readAll(found.ids, found);
        return readings.map((reading) => settingsOf(reading, this.#context.config));
      },
      setTrying: (trying) => {
        this.isTryingBitrates = trying;
        this.#maintain(
          trying ? { reason: 'other bit rates are being tried', released: this.#ids } : undefined,
        );
      },
    };
  }

  #change(dryRun: boolean, plan: () => Promise<Plan[]>): Promise<Stored> {
    const context = this.#context;
    const asked = { at: context.now(), latch: this.#parts.latch() };
    return this.#inTurn(async () => {
      const plans = await plan();
      const warnings = warningsFor(plans, this.#parts.link.bitrate);
      if (dryRun) return { vescs: plans.map(({ result }) => result), warnings };
      const vescs = await store(plans, {
        conversation: this.#conversation,
        backups: this.#parts.backups,
        ids: this.#ids,
        labelOf: (id) => this.#labelOf(id),
        timeOfDay: () => {
          const { sec, nanosec } = context.stamp();
          return new Date(sec * 1000 + nanosec / 1e6);
        },
        whyNotNow: () => this.#whyNotStore(asked),
        hold: (released) => this.#maintain({ reason: "the VESCs' settings are being stored", released }),
        endHold: () => this.#maintain(undefined),
      });
      for (const { id, outcome, backup } of vescs)
        if (outcome === 'changed') context.log.info(`stored settings on ${this.#labelOf(id)}`, { backup });
      return { vescs, warnings };
    });
  }

  #whyNotStore(asked: { at: number; latch: number | undefined }): string | undefined {
    const { link, motors } = this.#parts;
    // A position command does not count as driving. If the joint is still on its way, the at-rest check catches it.
    const driven = motors.find((motor) => motor.isDriven && motor.heading === undefined);
    if (driven) return `${labelOf(driven.spec)} is being driven`;
    if (this.#parts.latch() !== asked.latch) return 'the e-stop was set meanwhile';
    if (this.#context.now() - asked.at > LAST_WRITE_MS) return 'time ran out: run it again';
    return link.problem === undefined ? undefined : `CAN is down: ${link.problem}`;
  }

  #maintain(maintenance: Maintenance | undefined): void {
    this.#context.turn(() => this.#parts.maintain(maintenance));
  }

  #motor(id: number): Motor | undefined {
    return this.#parts.motors.find(({ spec }) => spec.id === id);
  }

  #labelOf(id: number): string {
    const spec = this.#motor(id)?.spec;
    return spec ? labelOf(spec) : `VESC ${id}`;
  }
}
