import { messageOf, OfflineBus, type Context } from '@swervebus/bus';
import { FileError, formatProblem, InputError, type Problem, type RosParams } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import type { Setup } from '../setup/index.ts';
import { jointsOf } from '../setup/joints.ts';
import { checkName, joinName } from '../setup/names.ts';
import { unknownType } from '../setup/plugins.ts';
import { assemble, initialState } from './assemble.ts';
import type { Component } from './component.ts';
import { Engine } from './engine.ts';
import { LoadedController, type Catalogue, type ControllerSpec } from './loaded-controller.ts';
import { Resources } from './resources.ts';
import type { Surroundings } from './scope.ts';

const MAX_CONTROLLERS = 256;

/** What a spawner may add to the files that the manager was started with. */
export interface LoadOptions {
  readonly type?: string;
  readonly namespace?: string;
  readonly params?: readonly RosParams[];
}

export interface RobotParts {
  readonly setup: Setup;
  readonly urdf: Urdf;
  readonly context: Context;
  readonly stopped: () => string | undefined;
  readonly onChange: () => void;
}

/** The hardware of one URDF, and the controllers that are loaded on it. What cannot be done throws. */
export class Robot {
  readonly engine: Engine;
  readonly resources: Resources;
  readonly #setup: Setup;
  readonly #surroundings: Surroundings;
  readonly #catalogue: Catalogue;
  readonly #onChange: () => void;

  constructor({ setup, urdf, context, stopped, onChange }: RobotParts) {
    const { names, parameters } = setup;
    this.#setup = setup;
    this.#onChange = onChange;
    const updateRate = parameters.settings.update_rate;
    this.#surroundings = { context, names, updateRate, joints: jointsOf(urdf), stopped };
    const halt = (component: Component, reason: string): void => {
      context.log.warn(`${component.name}: dropping all commands: ${reason}`);
      this.engine.halt(reason, component);
    };
    const resources = new Resources(assemble(setup, { urdf, surroundings: this.#surroundings, halt }));
    this.resources = resources;
    this.engine = new Engine(resources, context.log, onChange);
    this.#catalogue = {
      hardware: (side) => resources.hardwareNames(side),
      isController: (name) => resources.controllers.has(name) || parameters.declared.includes(name),
      availableStates: () => resources.availableStates(),
    };
  }

  /** Takes each component to its initial state. If one cannot get there, none is left running. */
  startHardware(): void {
    try {
      for (const component of this.resources.components)
        this.engine.moveHardware(component, initialState(this.#setup, component.name));
    } catch (error) {
      this.engine.shutDown();
      throw error;
    }
    for (const component of this.resources.components) component.report();
  }

  /** Configures a declared controller on a bus that leads nowhere, and returns what is wrong with it. */
  rehearse(name: string): { errors: readonly Problem[]; warnings: readonly Problem[] } {
    const nobody = { name: 'rehearsal', reads: [], writes: [], start(): void {} };
    const context = new OfflineBus(this.#surroundings.context.config).add(nobody);
    try {
      const controller = new LoadedController(this.#specOf(name, {}), { ...this.#surroundings, context });
      return { errors: [], warnings: controller.configure(this.#catalogue) };
    } catch (error) {
      if (error instanceof FileError) return { errors: error.problems, warnings: [] };
      const { typeAt } = this.#setup.parameters.controller(name, this.#setup.names.namespace);
      return { errors: [typeAt(messageOf(error))], warnings: [] };
    }
  }

  load(name: string, options: LoadOptions = {}): void {
    const { controllers } = this.resources;
    if (controllers.has(name)) throw new Error(`${quote(name)} is already loaded`);
    if (controllers.size >= MAX_CONTROLLERS) throw new Error(`the limit is ${MAX_CONTROLLERS} controllers`);
    controllers.set(name, new LoadedController(this.#specOf(name, options), this.#surroundings));
    this.#onChange();
  }

  /** Returns a line for each parameter that has no effect. */
  configure(name: string): string[] {
    const controller = this.#idle(name);
    try {
      return controller.configure(this.#catalogue).map(formatProblem);
    } finally {
      this.#onChange();
    }
  }

  cleanUp(name: string): void {
    this.#idle(name).cleanUp();
    this.#onChange();
  }

  unload(name: string): void {
    this.#idle(name).cleanUp();
    this.resources.controllers.delete(name);
    this.#onChange();
  }

  component(name: string): Component {
    const { components } = this.resources;
    const found = components.find((each) => each.name === name);
    if (found) return found;
    const known = components.map((each) => each.name);
    throw new Error(`there is no hardware component ${quote(name)}${didYouMean(name, known)}`);
  }

  #idle(name: string): LoadedController {
    const { controllers } = this.resources;
    const controller = controllers.get(name);
    if (!controller)
      throw new Error(`${quote(name)} is not loaded${didYouMean(name, [...controllers.keys()])}`);
    if (controller.state === 'active') throw new Error(`${quote(name)} is active; deactivate it first`);
    return controller;
  }

  #specOf(name: string, options: LoadOptions): ControllerSpec {
    const { names, plugins } = this.#setup;
    if (name.includes('/'))
      throw new InputError(`${quote(name)}: a controller's name has no "/"; give it a namespace`);
    const namespace = joinName(options.namespace ?? names.namespace);
    checkName("a controller's name", joinName(namespace, checkName("a controller's name", name)));
    const parameters = this.#setup.parameters.controller(name, namespace, options.params);
    const typeName = options.type ?? parameters.type;
    if (typeName === undefined) {
      const hint = didYouMean(name, this.#setup.parameters.declared);
      throw new InputError(`no parameter file gives the controller ${quote(name)} a type${hint}`);
    }
    const type = plugins.controllers.get(typeName);
    if (type) return { name, namespace, typeName, type, parameters };
    const cause = unknownType('controller', typeName, plugins.controllers);
    throw options.type === undefined ? new FileError([parameters.typeAt(cause)]) : new InputError(cause);
  }
}
