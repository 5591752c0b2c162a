import { messageOf, type Actor, type Context, type Diagnosis } from '@swervebus/bus';
import { formatProblem, type Problem } from '@swervebus/config';
import { parseUrdf, type Urdf } from '@swervebus/config/urdf';
import {
  at,
  gradually,
  Refusal,
  renamed,
  topics,
  type ControllerState,
  type HardwareComponentState,
  type Topic,
} from '@swervebus/messages';
import { describeTopSpeed } from './controllers/bases/top-speed.ts';
import { activityOf, listComponents, listControllers, listInterfaces } from './listing.ts';
import { pace } from './loop/pacer.ts';
import { holdPriority } from './loop/priority.ts';
import { Timing } from './loop/timing.ts';
import type { ManagerOperations } from './operations.ts';
import { listParameters } from './parameter-list.ts';
import type { PartBus } from './part.ts';
import { serveRequests } from './requests.ts';
import type { ComponentState } from './runtime/component.ts';
import type { Outcome } from './runtime/engine.ts';
import { ESTOP_LATCHED, Interlock } from './runtime/interlock.ts';
import { Robot } from './runtime/robot.ts';
import { Scope } from './runtime/scope.ts';
import type { SwitchWish } from './runtime/switch-plan.ts';
import type { LoadOptions } from './setup/controller-spec.ts';
import { loadPlugins, readSetup, type ManagerOptions, type Setup } from './setup/index.ts';
import { joinName } from './setup/names.ts';
import { spawnAtStart } from './spawn.ts';

const READY_POLL_MS = 20;

interface Started {
  readonly context: Context;
  readonly bus: PartBus;
  readonly interlock: Interlock;
}

/** Runs a ros2_control set-up. It is an actor: start it with `runActor`, or on an `OfflineBus`. */
export class ControllerManager implements Actor, ManagerOperations {
  readonly name: string = 'controller-manager';
  // Its controllers and hardware add to these as they are configured.
  readonly reads: readonly Topic[] = [
    topics.estop,
    topics.safetyState,
    topics.shutOut,
    topics.robotDescription,
  ];
  readonly writes: readonly Topic[] = [topics.managerActivity, topics.hardwareStatus, topics.shutOut];
  /** With its namespace: `arm/controller_manager`. */
  readonly fullName: string;
  readonly standbyGroup: string;
  readonly #setup: Setup;
  #started?: Started;
  #robot?: Robot;
  #noRobot = 'waiting for robot_description';
  #scheduling = (): string => 'normal';

  /** Reads the files and imports the modules that they name. Rejects with an InputError. */
  static async create(options: ManagerOptions): Promise<ControllerManager> {
    const setup = readSetup(options);
    await loadPlugins(setup, 'import');
    return new ControllerManager(setup);
  }

  private constructor(setup: Setup) {
    this.#setup = setup;
    this.fullName = this.standbyGroup = setup.names.manager;
  }

  start(context: Context): void {
    const { names, parameters, urdf } = this.#setup;
    const { bus } = new Scope(context, names);
    const interlock = new Interlock(context, (why) => {
      this.#robot?.engine.halt(why);
      if (why === ESTOP_LATCHED) this.#robot?.engine.demandRest('estop');
    });
    const started = (this.#started = { context, bus, interlock });
    interlock.review();
    const unread = parameters.unread.map(({ problem }) => problem);
    for (const warning of [...parameters.warnings, ...unread]) context.log.warn(formatProblem(warning));
    context.onStop(() => {
      this.#robot?.engine.shutDown();
      bus.publish(at(topics.managerActivity, this.fullName), { header: { stamp: bus.stamp() } });
    });
    serveRequests(this, bus);
    if (urdf) this.#adopt(urdf, started);
    else this.#awaitDescription(started);
    this.#runLoop(started);
  }

  /** Call this after joining the bus. Real-time priority is requested only then, since starting up is heavy work. */
  async joined(): Promise<void> {
    const { options, parameters } = this.#setup;
    const priority = parameters.settings.thread_priority;
    if (!this.#started) return;
    this.#started.interlock.review();
    if (options.realTime && priority > 0)
      this.#scheduling = await holdPriority(this.#started.context, priority);
  }

  load(name: string, options?: LoadOptions): void {
    this.#requireRobot().load(name, options);
  }

  /** Returns a line for each parameter that has no effect. */
  configure(name: string): string[] {
    return this.#requireRobot().configure(name);
  }

  cleanUp(name: string): void {
    this.#requireRobot().cleanUp(name);
  }

  unload(name: string): void {
    this.#requireRobot().unload(name);
  }

  /** Fails if nothing was switched. A best-effort switch with nothing to do succeeds. */
  switch({ activate = [], deactivate = [], strictness }: Partial<SwitchWish>): Outcome {
    const byDefault = this.#setup.parameters.settings.defaults.switch_controller.strictness;
    return this.#requireRobot().engine.switch({ activate, deactivate, strictness: strictness ?? byDefault });
  }

  /** Like `switch`, but first waits a while for hardware that is not ready yet. */
  async switchWhenReady(wish: Partial<SwitchWish>, timeoutMs: number): Promise<Outcome> {
    const { resources } = this.#requireRobot();
    const mustWait = (name: string): boolean => {
      const controller = resources.controllers.get(name);
      return controller !== undefined && resources.waitingFor(controller) !== undefined;
    };
    for (let waited = 0; waited < timeoutMs && wish.activate?.some(mustWait); waited += READY_POLL_MS)
      await new Promise<void>((resolve) => this.#started?.context.after(READY_POLL_MS, resolve));
    return this.switch(wish);
  }

  /** Returns the controllers that had to be deactivated for it. */
  setHardwareState(name: string, state: ComponentState): string[] {
    const robot = this.#requireRobot();
    return robot.engine.moveHardware(robot.component(name), state);
  }

  listControllers(): ControllerState[] {
    return listControllers(this.#requireRobot().resources);
  }

  listControllerTypes(): string[] {
    return [...this.#setup.plugins.controllers.keys()].toSorted();
  }

  listHardwareComponents(): HardwareComponentState[] {
    return listComponents(this.#requireRobot().resources);
  }

  listHardwareInterfaces(): ReturnType<typeof listInterfaces> {
    return listInterfaces(this.#requireRobot().resources);
  }

  listParameters(): ReturnType<typeof listParameters> {
    return listParameters(this.#setup.parameters, this.#robot?.resources.controllers.values() ?? []);
  }

  #requireRobot(): Robot {
    if (!this.#robot) throw new Error(`${this.fullName} is ${this.#noRobot}`);
    return this.#robot;
  }

  #adopt(urdf: Urdf, { context, bus, interlock }: Started): void {
    const onChange = (): void => {
      const activity = { ...activityOf(robot.resources), header: { stamp: bus.stamp() } };
      bus.publish(at(topics.managerActivity, this.fullName), activity);
    };
    const warn = (problem: Problem): void => context.log.warn(formatProblem(problem));
    const robot = new Robot({
      setup: this.#setup,
      urdf,
      context,
      stopped: () => interlock.reason,
      onChange,
      warn,
    });
    robot.startHardware();
    this.#robot = robot;
    // As in ROS, a mistake in one controller does not keep the others from running.
    const { errors, warnings, topSpeeds } = robot.check();
    for (const warning of warnings) warn(warning);
    for (const [name, topSpeed] of topSpeeds)
      context.log[topSpeed.source?.unasked ? 'warn' : 'info'](`${name}: ${describeTopSpeed(topSpeed)}`);
    spawnAtStart(robot, this.#setup.options.spawn ?? []);
    for (const error of errors) context.log.error(formatProblem(error));
  }

  #awaitDescription(started: Started): void {
    const { context, bus } = started;
    const { names } = this.#setup;
    const sources = [names.namespace, names.manager].map((above) => joinName(above, 'robot_description'));
    let adopted: string | undefined;
    context.log.info(
      `waiting for the URDF on ${[...new Set(sources.map((name) => names.remap(name)))].join(' or ')}`,
    );
    for (const source of sources) {
      bus.on(gradually(renamed(topics.localRobotDescription, source)), ({ data }, { name }) => {
        if (data === adopted) return;
        if (this.#robot)
          throw new Refusal('the manager already has a URDF; restart it to load another', 'data');
        try {
          this.#adopt(parseUrdf(data, name), started);
        } catch (error) {
          this.#noRobot = `waiting for a usable robot_description: ${messageOf(error)}`;
          throw new Refusal(messageOf(error), 'data');
        } finally {
          if (this.#robot) adopted = data;
        }
      });
    }
  }

  #runLoop({ context, interlock }: Started): void {
    const periodMs = 1000 / this.#setup.parameters.settings.update_rate;
    const timing = new Timing(periodMs);
    const cycle = (): void => {
      timing.record(context.now());
      interlock.review();
      this.#robot?.engine.cycle(context.now() / 1000, interlock.reason !== undefined);
    };
    if (this.#setup.options.realTime) context.onStop(pace(periodMs, () => context.turn(cycle)));
    else context.every(periodMs, cycle);
    context.diagnose(() => [timing.diagnose(), ...this.#diagnoses(interlock.reason)]);
  }

  #diagnoses(stopped: string | undefined): Diagnosis[] {
    const values = { manager: this.fullName, scheduling: this.#scheduling(), stopped };
    if (!this.#robot) return [{ level: 'warn', message: this.#noRobot, values }];
    const controllers = [...this.#robot.resources.controllers.values()].map(
      ({ name, spec, state, error }): Diagnosis => ({
        name: joinName(spec.namespace, name),
        level: error === undefined ? 'ok' : 'error',
        message: error ?? state,
        values: { type: spec.typeName, state },
      }),
    );
    const failed = controllers.filter(({ level }) => level === 'error');
    const message = failed.map(({ name, message }) => `${name} is inactive, as ${message}`).join('; ');
    return [{ level: failed.length > 0 ? 'warn' : 'ok', message, values }, ...controllers];
  }
}
