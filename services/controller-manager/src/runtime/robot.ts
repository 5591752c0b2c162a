import type { Context } from '@swervebus/bus';
import { formatProblem, type Problem } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import { controllerSpec, type LoadOptions } from '../setup/controller-spec.ts';
import type { Setup } from '../setup/index.ts';
import { jointsOf } from '../setup/joints.ts';
import { replaceHardware } from '../setup/replace-hardware.ts';
import { assemble, initialState } from './assemble.ts';
import type { Component } from './component.ts';
import { Engine } from './engine.ts';
import { LoadedController, type Catalogue } from './loaded-controller.ts';
import { rehearse, type Rehearsal } from './rehearse.ts';
import { Resources } from './resources.ts';
import type { Surroundings } from './scope.ts';

const MAX_CONTROLLERS = 256;

export interface RobotParts {
  readonly setup: Setup;
  readonly urdf: Urdf;
  readonly context: Context;
  readonly stopped: () => string | undefined;
  readonly onChange: () => void;
  /** Gets what is odd in the URDF, or in the hardware's parameters. */
  readonly warn: (problem: Problem) => void;
}

/** The hardware of one URDF, and the controllers that are loaded on it. What cannot be done throws. */
export class Robot {
  readonly context: Context;
  readonly engine: Engine;
  readonly resources: Resources;
  readonly #setup: Setup;
  readonly #surroundings: Surroundings;
  readonly #catalogue: Catalogue;
  readonly #onChange: () => void;

  constructor({ setup, urdf, context, stopped, onChange, warn }: RobotParts) {
    const { names, parameters, options, placeInConfig } = setup;
    const { config } = context;
    this.context = context;
    this.#setup = setup;
    this.#onChange = onChange;
    const { update_rate: updateRate, enforce_command_limits: enforce } = parameters.settings;
    const { blocks, warnings } = replaceHardware(urdf, {
      config,
      placeInConfig,
      plugins: setup.plugins.hardware,
      mockAll: options.mockHardware ?? false,
    });
    for (const warning of [...urdf.warnings, ...warnings]) warn(warning);
    const joints = jointsOf(urdf, blocks, { enforce, config, placeInConfig });
    this.#surroundings = { context, names, updateRate, joints, stopped };
    const halt = (component: Component, reason: string): void => this.engine.halt(reason, component);
    const demandRest = (component: Component): void => this.engine.demandRest(component);
    const failed = (component: Component, error: unknown): void =>
      this.engine.hardwareFailed(component, error);
    const resources = new Resources(
      assemble(setup, blocks, { urdf, surroundings: this.#surroundings, halt, demandRest, failed, warn }),
    );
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
        this.engine.moveHardware(component, initialState(this.#setup, component));
    } catch (error) {
      this.engine.shutDown();
      throw error;
    }
    for (const component of this.resources.components) component.report();
  }

  /** What is wrong with the controllers that the files declare, whether or not they are loaded. */
  check(): Rehearsal {
    const { context, joints } = this.#surroundings;
    const { components } = this.resources;
    return rehearse(this.#setup, { config: context.config, joints, components, catalogue: this.#catalogue });
  }

  load(name: string, options: LoadOptions = {}): void {
    const { controllers } = this.resources;
    if (controllers.has(name)) throw new Error(`${quote(name)} is already loaded`);
    if (controllers.size >= MAX_CONTROLLERS) throw new Error(`the limit is ${MAX_CONTROLLERS} controllers`);
    const spec = controllerSpec(this.#setup, name, options);
    const controller: LoadedController = new LoadedController(spec, this.#surroundings, (error) =>
      this.engine.controllerFailed(controller, error),
    );
    controllers.set(name, controller);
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
}
