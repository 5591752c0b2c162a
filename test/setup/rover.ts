import { memoryStore, OfflineBus, type Context, type Store } from '@swervebus/bus';
import { canDriver, type CanPort, type PortEvents } from '@swervebus/can-driver';
import { parseConfig, type Config } from '@swervebus/config';
import { HOLD_PERIOD_MS, requests, topics } from '@swervebus/messages';
import type { BenchReport, SafetyState, SetupView, SimHand } from '@swervebus/messages';
import { scramble, simulator, World, type Quirks } from '@swervebus/simulator';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';
import type { Frame } from '@swervebus/vesc';
import { setup } from '../../services/setup/src/index.ts';
import { readOrder, type Control } from '../../services/simulator/src/protocol.ts';
import type { Surroundings } from './user.ts';

const REACTION_MS = 200;
const LONGEST_WAIT_MS = 20 * 60_000;

/** The real services on a scrambled, simulated rover, in virtual time. */
export class ScrambledRover implements Surroundings {
  readonly world: World;
  readonly truth: Config;
  readonly quirks: Quirks;
  /** Each text that the config file has had. */
  readonly texts: string[];
  /** Every command that a VESC got, and whether a button was down. */
  readonly sent: { id: number; control: Control; value: number; at: number; held: boolean }[] = [];
  view!: SetupView;
  safety!: SafetyState;
  bench?: BenchReport;
  /** The operator's tool. */
  node!: Context;
  isHeld = false;
  #bus!: OfflineBus;
  #pad!: Context;
  #presses = 0;
  readonly #store: Store = memoryStore();

  /** `alter` may change the true rover before it is built. */
  constructor(text: string, seed: number, alter: (truth: Config, quirks: Quirks) => void = () => {}) {
    this.texts = [text];
    ({ truth: this.truth, quirks: this.quirks } = scramble(parseConfig(text, 'rover.yaml').config, seed));
    alter(this.truth, this.quirks);
    this.world = new World(this.truth, undefined, this.quirks);
    this.restart();
  }

  get now(): number {
    return this.#bus.clock.now();
  }

  get config(): Config {
    return parseConfig(this.texts.at(-1)!, 'rover.yaml').config;
  }

  /** Starts every service afresh, with what the config file says now. */
  restart(): void {
    const bus = (this.#bus = new OfflineBus(this.config));
    const tool = (name: string) => bus.add({ name, reads: [], writes: [], start() {} });
    [this.node, this.#pad] = [tool('operator'), tool('gamepad')];
    this.node.on(topics.setupState, (view) => void (this.view = view));
    this.node.on(topics.safetyState, (state) => void (this.safety = state));
    this.node.on(topics.setupBench, (report) => void (this.bench = report));
    const file = {
      name: 'rover.yaml',
      howToRestart: '',
      read: () => this.texts.at(-1)!,
      write: (text: string) => `rover.yaml.${this.texts.push(text) - 1}.bak`,
    };
    bus.add(canDriver(this.#wire(bus)));
    bus.add(setup(file), { store: this.#store });
    bus.clock.advance(0);
  }

  /** Adds the services that turn `cmd_vel` into commands. */
  startDriving(): void {
    for (const actor of [swerveControl, swerveIk]) this.#bus.add(actor);
  }

  async wait(ms: number): Promise<void> {
    for (let left = ms; left > 0; left -= 10) {
      this.#bus.clock.advance(Math.min(left, 10));
      // Promises that the services wait on settle here.
      await new Promise(setImmediate);
    }
    if (this.now > LONGEST_WAIT_MS) throw new Error(`stuck at ${this.view.state}: ${this.view.doubt}`);
  }

  screen(): Promise<SetupView> {
    return Promise.resolve(this.view);
  }

  async tap(choice: string, value?: number): Promise<void> {
    await this.wait(REACTION_MS);
    const reply = this.node.call(requests.answerSetup, { prompt: this.view.prompt, choice, value });
    await Promise.all([reply, this.wait(30)]);
  }

  async hold(id: string, enough = () => false, meanwhile?: () => Promise<void>): Promise<void> {
    await this.wait(REACTION_MS);
    const { prompt, holds } = this.view;
    const { move } = holds.find((each) => each.id === id)!;
    const press = `press ${++this.#presses}`;
    const release = () => {
      stop();
      if (this.isHeld) this.node.publish(topics.setupHold, { press });
      this.isHeld = false;
    };
    const repeat = () =>
      this.view.prompt !== prompt || enough()
        ? release()
        : this.node.publish(topics.setupHold, { press, move });
    const stop = this.node.every(HOLD_PERIOD_MS, repeat);
    this.isHeld = true;
    repeat();
    await meanwhile?.();
    while (this.isHeld) await this.wait(10);
    await this.wait(10);
  }

  body() {
    return this.world.look();
  }

  async hand(action: SimHand): Promise<void> {
    this.node.publish(topics.simHand, action);
    do await this.wait(50);
    while (this.body().hand_busy);
    await this.wait(150);
  }

  async estop(latched: boolean): Promise<void> {
    this.#pad.publish(topics.estop, { data: latched });
    await this.wait(10);
  }

  async cyclePower(): Promise<void> {
    this.node.publish(topics.simFault, { type: 'power_off', duration_ms: 2000 });
    await this.wait(2000);
  }

  #wire(bus: OfflineBus): CanPort {
    let events: PortEvents | undefined;
    let toVescs = (_frames: readonly Frame[]) => {};
    bus.add(
      simulator(this.world, {
        onFrames: (handler) => void (toVescs = handler),
        send: (frames) => void bus.clock.after(1, () => frames.forEach((frame) => events?.onFrame(frame))),
        setUp() {},
      }),
    );
    return {
      label: 'simulated',
      open: (given) => void bus.clock.after(0, () => (events = given).onUp()),
      send: (frame) => {
        const order = readOrder(frame);
        if (order?.kind === 'set')
          this.sent.push({ ...order, id: frame.id & 0xff, at: this.now, held: this.isHeld });
        toVescs([frame]);
        return true;
      },
      close: () => Promise.resolve(),
    };
  }
}
