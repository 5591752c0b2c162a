import { memoryStore, OfflineBus, type Actor, type Store, type VirtualClock } from '@swervebus/bus';
import { canDriver, type CanPort, type PortEvents } from '@swervebus/can-driver';
import type { Config } from '@swervebus/config';
import { World } from '@swervebus/simulator';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';
import type { Frame } from '@swervebus/vesc';
import type { Service, Trouble } from './plan.ts';

/** What the CAN driver sends, hears and says. */
export interface Tap {
  onSent(frame: Frame): void;
  onHeard(frame: Frame): void;
  onState(text: string): void;
}

/** The part of a running actor that a broker and an operating system would hold. */
interface Running {
  deliver(name: string, payload: Uint8Array, retained: boolean): void;
  stop(): Promise<void>;
}

/** Slow status and coarse physics, since the walk is about decisions. */
const STATUS_MS = 200;
const PHYSICS_MS = 200;

/** The driving services and the simulated VESCs in virtual time, with retained messages and a disk that last. */
export class VirtualRover {
  readonly clock: VirtualClock;
  readonly world: World;
  /** The newest `safety/state`. */
  state: { estop?: boolean; stopped?: boolean; reason?: string; latch?: number } = {};
  troubles: readonly Trouble[] = [];
  readonly #bus: OfflineBus;
  readonly #tap: Tap;
  readonly #feedback: boolean;
  readonly #running = new Map<Service, Running>();
  readonly #retained = new Map<string, Buffer>();
  readonly #disk = memoryStore();
  readonly #queue: (() => void)[] = [];
  #link?: PortEvents;
  #linkUp = false;
  #steppedTo = 0;

  constructor(config: Config, tap: Tap) {
    this.#bus = new OfflineBus(config);
    this.clock = this.#bus.clock;
    this.world = new World(config, PHYSICS_MS);
    this.#tap = tap;
    // Only shaping looks at the measurements, and passing them on is slow.
    this.#feedback = config.drive.shaping.cmd_vel;
    const cycle = () => (this.#report(), this.clock.after(STATUS_MS, cycle));
    this.clock.after(10, cycle);
  }

  isRunning(service: Service): boolean {
    return this.#running.has(service);
  }

  start(service: Service): void {
    if (this.isRunning(service)) return;
    let alive = true;
    const actor: Actor =
      service === 'can-driver'
        ? canDriver(this.#port(() => alive))
        : { 'swerve-ik': swerveIk, 'swerve-control': swerveControl }[service];
    const disk = this.#disk;
    const store: Store = { ...disk, save: (state) => alive && disk.save(JSON.parse(JSON.stringify(state))) };
    const host = this.#bus.add(actor, {
      store: service === 'can-driver' ? store : undefined,
      divert: (name, payload, retain) => alive && this.publish(name, payload, retain),
    }) as unknown as Running;
    this.#running.set(service, {
      deliver: (...message) => host.deliver(...message),
      stop: () => ((alive = false), host.stop()),
    });
    for (const [name, payload] of this.#retained) host.deliver(name, payload, true);
  }

  /** As SIGKILL does: nothing that it says or saves on its way out gets anywhere. */
  crash(service: Service): void {
    void this.#running.get(service)?.stop();
    this.#running.delete(service);
    if (service === 'can-driver') [this.#link, this.#linkUp] = [undefined, false];
  }

  publish(name: string, text: string, retain = false): void {
    if (!this.#feedback && name.startsWith('vesc/')) return;
    const payload = Buffer.from(text);
    if (retain && text === '') this.#retained.delete(name);
    else if (retain) this.#retained.set(name, payload);
    if (name === 'safety/state') {
      this.state = JSON.parse(text);
      this.#tap.onState(text);
    }
    this.#soon(() => this.deliver(name, payload, false));
  }

  deliver(name: string, payload: Buffer, retained: boolean): void {
    for (const service of this.#running.values()) service.deliver(name, payload, retained);
  }

  setTroubles(troubles: readonly Trouble[]): void {
    this.#catchUp();
    const ended = this.troubles.some((each) => !troubles.includes(each));
    this.troubles = troubles;
    this.world.inject({ type: 'clear' });
    for (const { type, ...rest } of troubles) if (type !== 'jam') this.world.inject({ type, ...rest });
    if (this.#link && this.#linkUp !== this.world.linkUp) this.#announceLink();
    // A real VESC sends its boot notice as it starts, not a status period later.
    if (ended) this.#report();
  }

  #port(isAlive: () => boolean): CanPort {
    const reopen = () => this.#soon(() => isAlive() && this.#announceLink());
    return {
      label: 'virtual',
      open: (events) => ((this.#link = events), reopen()),
      send: (frame) => isAlive() && this.#linkUp && this.#carry(frame),
      purge: (reason) => {
        this.#linkUp = false;
        this.#soon(() => isAlive() && this.#link?.onDown(reason));
        reopen();
      },
      close: () => Promise.resolve(),
    };
  }

  #announceLink(): void {
    this.#linkUp = this.world.linkUp;
    if (this.#linkUp) this.#link?.onUp();
    else this.#link?.onDown('the adapter is unplugged');
  }

  #carry(frame: Frame): true {
    this.#tap.onSent(frame);
    if (this.troubles.some(({ type }) => type === 'jam')) return true;
    for (const answer of this.world.receive(frame)) this.#soon(() => this.#hear(answer));
    return true;
  }

  #report(): void {
    this.#catchUp();
    for (const frame of this.world.status()) this.#hear(frame);
  }

  #hear(frame: Frame): void {
    if (!this.#linkUp) return;
    this.#tap.onHeard(frame);
    this.#link?.onFrame(frame);
  }

  #catchUp(): void {
    this.world.step(this.clock.now() - this.#steppedTo);
    this.#steppedTo = this.clock.now();
  }

  /** In order and in no time, but after the handler that is running. */
  #soon(run: () => unknown): void {
    if (this.#queue.push(run) > 1) return;
    this.clock.after(0, () => {
      for (const next of this.#queue) next();
      this.#queue.length = 0;
    });
  }
}
