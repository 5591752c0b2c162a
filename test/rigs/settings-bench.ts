import { setImmediate } from 'node:timers/promises';
import { OfflineBus, VirtualClock, type Context } from '@swervebus/bus';
import { canDriver, type Backups, type CanPort, type PortEvents } from '@swervebus/can-driver';
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { topics, VESC_SETTINGS_TIMEOUT_MS, type Request, type SafetyState } from '@swervebus/messages';
import { World } from '@swervebus/simulator';
import type { Frame } from '@swervebus/vesc';
import type * as z from 'zod';

const STEP_MS = 20;

/** What arrives in a frame's place. */
export type Wire = (frame: Frame) => readonly Frame[];

export interface BenchOptions {
  readonly backups?: Backups;
  /** The simulated rover's config, where it is not the driver's. */
  readonly truth?: ConfigDraft;
}

/** The CAN driver and simulated VESCs in virtual time, with a wire between them that a test may damage. */
export class SettingsBench {
  readonly world: World;
  readonly clock = new VirtualClock(Date.UTC(2026, 0, 1));
  readonly node: Context;
  /** What the driver sent, before any damage. */
  readonly sent: (Frame & { readonly at: number })[] = [];
  readonly states: SafetyState[] = [];
  toVescs: Wire = (frame) => [frame];
  toDriver: Wire = (frame) => [frame];
  #events?: PortEvents;

  constructor(draft: ConfigDraft = {}, { backups, truth = draft }: BenchOptions = {}) {
    const bus = new OfflineBus(makeConfig(draft), this.clock);
    this.world = new World(makeConfig(truth), STEP_MS);
    this.node = bus.add({ name: 'operator', reads: [], writes: [], start() {} });
    this.node.on(topics.safetyState, (state) => void this.states.push(state));
    this.node.every(STEP_MS, () => {
      this.world.step(STEP_MS);
      this.#deliver([...this.world.dueAnswers(), ...this.world.status()]);
    });
    // Only what the tests read is passed on, as status messages are most of the work.
    const divert = (name: string, payload: string): void => {
      if (name === 'safety/state' || name.endsWith('/response'))
        this.clock.after(0, () => bus.deliver(name, Buffer.from(payload)));
    };
    bus.add(canDriver(this.#port(), backups), { divert });
  }

  /** Lets promises settle between the steps, which `clock.advance` alone does not. */
  async wait(ms: number, isDone: () => boolean = () => false): Promise<void> {
    for (let done = 0; done < ms && !isDone(); done += STEP_MS / 4) {
      this.clock.advance(STEP_MS / 4);
      await setImmediate();
    }
  }

  async call<R extends Request>(request: R, ask: z.input<R['ask']>): Promise<z.output<R['answer']>> {
    let settled = false;
    const answer = this.node.call(request, ask, VESC_SETTINGS_TIMEOUT_MS);
    void Promise.allSettled([answer]).then(() => (settled = true));
    await this.wait(Infinity, () => settled);
    return answer;
  }

  appBlock(id: number): Buffer {
    return this.board(id).flash.appBlock;
  }

  board(id: number): NonNullable<ReturnType<World['board']>> {
    const board = this.world.board(id);
    if (!board) throw new Error(`no VESC ${id}`);
    return board;
  }

  /** Puts frames before the driver, whatever the wire does. */
  hear(frames: readonly Frame[]): void {
    for (const frame of frames) this.#events?.onFrame(frame);
  }

  #deliver(frames: readonly Frame[]): void {
    this.hear(frames.flatMap((frame) => this.toDriver(frame)));
  }

  #port(): CanPort {
    return {
      label: 'bench',
      open: (events) => (this.#events = events).onUp(),
      send: (frame) => {
        this.sent.push({ ...frame, at: this.clock.now() });
        const answers = this.toVescs(frame).flatMap((arrived) => this.world.receive(arrived));
        if (answers.length > 0) this.clock.after(0, () => this.#deliver(answers));
        return true;
      },
      close: () => Promise.resolve(),
    };
  }
}
