import { messageOf, RestLock } from '@swervebus/bus';
import { checkParams, FileError, paramProblem, type Problem } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import { ParameterError, type Controller, type ControllerContext, type TopSpeed } from '../controller.ts';
import type { StateInterface } from '../part.ts';
import type { ControllerSpec } from '../setup/controller-spec.ts';
import { joinName } from '../setup/names.ts';
import { isGiven, pathOfValue } from '../setup/parameters.ts';
import { Cadence } from './cadence.ts';
import { partContext, Scope, type Surroundings } from './scope.ts';
import { Handle, Slot, splitInterface } from './slot.ts';

/** What a controller's requests for interfaces are checked against. */
export interface Catalogue {
  /** The names of all hardware interfaces of one side, whatever state their hardware is in. */
  hardware(side: 'command' | 'state'): readonly string[];
  /** Whether a controller of this name is loaded or declared. Its interfaces are checked at activation. */
  isController(name: string): boolean;
  availableStates(): readonly StateInterface[];
}

/** One controller, through its lifecycle. */
export class LoadedController {
  readonly name: string;
  readonly spec: ControllerSpec;
  readonly cadence: Cadence;
  readonly commands = new Map<string, Handle>();
  readonly states = new Map<string, Handle>();
  readonly references = new Map<string, Slot>();
  readonly exportedStates = new Map<string, Slot>();
  state: 'unconfigured' | 'inactive' | 'active' = 'unconfigured';
  chained = false;
  /** Why the manager deactivated it, until it is active again. */
  error?: string;
  /** Set only for a base controller, once it is configured. */
  topSpeed?: TopSpeed;

  readonly #surroundings: Surroundings;
  readonly #failed: (error: unknown) => void;
  #running?: { readonly controller: Controller; readonly scope: Scope; readonly lock: RestLock };

  /** `failed` is for an error outside the loop, such as in one of its timers. */
  constructor(spec: ControllerSpec, surroundings: Surroundings, failed: (error: unknown) => void = () => {}) {
    this.#failed = failed;
    this.name = spec.name;
    this.spec = spec;
    this.#surroundings = surroundings;
    this.cadence = new Cadence(spec.parameters.updateRate, surroundings.updateRate);
  }

  /** Returns the warnings. Throws a FileError. */
  configure(catalogue: Catalogue): Problem[] {
    const { type, parameters } = this.spec;
    const { node } = parameters;
    const { value, errors, unknown } = checkParams(node, type.parameters);
    if (errors.length > 0) {
      const unmentioned = node.sections.length === 0;
      const hints = unmentioned ? [parameters.typeAt(`no file has parameters for ${node.node}`)] : [];
      if (unknown.length > 0 && errors.some(({ message }) => message.startsWith('is missing'))) {
        const keys = unknown.map(({ key }) => key).join(', ');
        hints.push(
          parameters.typeAt(`this type has no ${keys}: if the file is for a fork of it, rename those`),
        );
      }
      throw new FileError([...hints, ...errors]);
    }
    const warnings = [...unknown];
    if (parameters.updateRate > this.cadence.rate)
      warnings.push(
        paramProblem(node, 'update_rate', `has no effect above the manager's ${this.cadence.rate} Hz`),
      );

    this.cleanUp();
    const scope = new Scope(this.#surroundings.context, this.#surroundings.names, {
      refusal: () => this.#refusal(),
      admits: (message, delivery) =>
        lock.hear(delivery, this.#running?.controller.isAtRest?.(message) ? 'rest' : 'motion'),
      fail: this.#failed,
    });
    const lock: RestLock = new RestLock(scope.bus, joinName(this.spec.namespace, this.name));
    try {
      const controller = type.configure(value, this.#context(scope, catalogue, warnings));
      if (typeof controller?.update !== 'function')
        throw new Error('its configure() must return an object with update(), and cannot be async');
      const missing = [...this.#missing('command', catalogue), ...this.#missing('state', catalogue)];
      if (missing.length > 0)
        throw new FileError([...new Map(missing.map((each) => [each.message, each])).values()]);
      this.#running = { controller, scope, lock };
    } catch (error) {
      scope.end();
      this.cleanUp();
      if (error instanceof FileError) throw error;
      const path = error instanceof ParameterError ? error.path : [];
      throw new FileError([
        paramProblem(node, path, path.length > 0 ? messageOf(error) : `${this.name}: ${messageOf(error)}`),
      ]);
    }
    this.state = 'inactive';
    return warnings;
  }

  cleanUp(): void {
    this.#running?.scope.end();
    this.#running = undefined;
    for (const map of [this.commands, this.states, this.references, this.exportedStates]) map.clear();
    this.state = 'unconfigured';
  }

  /** If it throws, the caller must `deactivate` it. */
  activate(find: (side: 'command' | 'state', name: string) => Slot | undefined): void {
    for (const handle of this.commands.values()) handle.slot = find('command', handle.name);
    for (const handle of this.states.values()) handle.slot = find('state', handle.name);
    for (const slot of this.references.values()) slot.value = NaN;
    this.state = 'active';
    this.error = undefined;
    this.cadence.restart();
    this.#running?.controller.activate?.();
  }

  /** Never throws: its interfaces are released whatever the controller does. */
  deactivate(reason: string): void {
    this.state = 'inactive';
    try {
      this.#running?.controller.deactivate?.(reason);
    } catch (error) {
      this.#surroundings.context.log.error(`${this.name}, while deactivating: ${messageOf(error)}`);
    }
    this.#dropCommands();
    for (const handle of [...this.commands.values(), ...this.states.values()]) handle.slot = undefined;
    for (const slot of this.exportedStates.values()) slot.value = NaN;
  }

  update(time: number): void {
    const period = this.cadence.period(time);
    if (period !== undefined) this.#running?.controller.update(time, period);
  }

  halt(reason: string): void {
    this.#dropCommands();
    this.#running?.controller.halt?.(reason);
  }

  /** Shuts out this controller's current senders until they have been at rest, if the config asks for that. */
  demandRest(after: 'hardware' | 'estop'): void {
    const { after_hardware_stop, rest_after_estop } = this.#surroundings.context.config.safety;
    if (after === 'estop' ? !rest_after_estop : after_hardware_stop === 'resume') return;
    this.#running?.lock.setStop(true);
    this.#running?.lock.setStop(false);
  }

  #dropCommands(): void {
    for (const each of [...this.commands.values(), ...this.references.values()]) each.value = NaN;
  }

  #refusal(): string | undefined {
    if (this.state !== 'active') return `${this.name} is not active`;
    return this.chained
      ? `${this.name} is chained: another controller commands it`
      : this.#surroundings.stopped();
  }

  #context(scope: Scope, catalogue: Catalogue, warnings: Problem[]): ControllerContext {
    const { name, namespace, parameters } = this.spec;
    const once = <T>(map: Map<string, T>, key: string, make: () => T): T => {
      const found = map.get(key);
      if (found) return found;
      if (this.state !== 'unconfigured') throw new Error(`ask for ${key} in configure(), not later`);
      const made = make();
      map.set(key, made);
      return made;
    };
    const exported = (map: Map<string, Slot>, suffix: string): Slot =>
      once(map, `${name}/${suffix}`, () => new Slot(`${name}/${suffix}`, name));
    return {
      ...partContext(this.#surroundings, scope, { name, namespace, updateRate: this.cadence.rate }),
      command: (key) => once(this.commands, key, () => new Handle(key)),
      state: (key) => once(this.states, key, () => new Handle(key)),
      reference: (suffix) => exported(this.references, suffix),
      exportState: (suffix) => exported(this.exportedStates, suffix),
      availableStates: () => catalogue.availableStates(),
      active: () => this.state === 'active',
      chained: () => this.chained,
      refusal: () => this.#refusal(),
      noEffect: (path, why) => {
        if (isGiven(parameters.node, path))
          warnings.push(paramProblem(parameters.node, path, `has no effect: ${why}`));
      },
      warnAt: (path, message) => void warnings.push(paramProblem(parameters.node, path, message)),
      placeOf: (path) => {
        const { file, line } = paramProblem(parameters.node, path, '');
        return { file, line };
      },
      reportTopSpeed: (topSpeed) => void (this.topSpeed = topSpeed),
    };
  }

  #missing(side: 'command' | 'state', catalogue: Catalogue): Problem[] {
    const { node } = this.spec.parameters;
    const { joints } = this.#surroundings;
    const known = catalogue.hardware(side);
    const wanted = [...(side === 'command' ? this.commands : this.states).keys()];
    return wanted
      .filter((name) => !known.includes(name) && !catalogue.isController(name.split('/')[0] ?? ''))
      .map((name) => {
        const [joint, kind] = splitInterface(name);
        const offered = known
          .map(splitInterface)
          .flatMap(([prefix, other]) => (prefix === joint ? other : []));
        let cause = `the joint ${quote(joint)} is not in the URDF${didYouMean(joint, [...joints.keys()])}`;
        if (joint.includes('$(var '))
          cause = `${quote(joint)} has a launch substitution: give it a value with --arg NAME:=VALUE`;
        else if (offered.length > 0)
          cause = `${quote(joint)} has no ${side} interface ${quote(kind)}, only ${offered.join(', ')}`;
        else if (kind.includes('.')) {
          const sensors = known
            .filter((other) => other.endsWith(`/${kind}`))
            .map((other) => splitInterface(other)[0]);
          cause = `no <ros2_control> tag has the sensor ${quote(joint)}${didYouMean(joint, sensors)}`;
        } else if (joints.has(joint))
          cause = `no <ros2_control> tag gives the joint ${quote(joint)} a ${side} interface`;
        const needs = { velocity: 'gear_ratio and pole_pairs', effort: 'torque_constant' }[kind];
        if (needs && joints.get(joint)?.vescId !== undefined)
          cause += `; on a VESC, that needs the joint's ${needs}`;
        return paramProblem(node, pathOfValue(node.tree, [joint, name]) ?? [], cause);
      });
  }
}
