import { messageOf, type Logger } from '@swervebus/bus';
import { quote } from '@swervebus/messages';
import type { Component, ComponentState } from './component.ts';
import type { LoadedController } from './loaded-controller.ts';
import type { Resources } from './resources.ts';
import { planSwitch, type SwitchPlan, type SwitchWish } from './switch-plan.ts';

export interface Outcome {
  readonly ok: boolean;
  readonly message: string;
}

/** The read, update, write cycle, and every change to what runs in it. A switch happens between two cycles. */
export class Engine {
  readonly resources: Resources;
  readonly #log: Logger;
  readonly #onChange: () => void;
  #order: readonly LoadedController[] = [];

  constructor(resources: Resources, log: Logger, onChange: () => void) {
    this.resources = resources;
    this.#log = log;
    this.#onChange = onChange;
  }

  /** `time` is in seconds. */
  cycle(time: number, stopped: boolean): void {
    const { components } = this.resources;
    for (const component of components) {
      try {
        component.read(time);
      } catch (error) {
        this.hardwareFailed(component, error);
      }
    }
    for (const controller of this.#order) {
      try {
        if (controller.state === 'active') controller.update(time);
      } catch (error) {
        this.controllerFailed(controller, error);
      }
    }
    for (const component of components) {
      try {
        component.write(time, stopped);
      } catch (error) {
        this.hardwareFailed(component, error);
      }
    }
  }

  plan(wish: SwitchWish): SwitchPlan {
    const { resources } = this;
    const members = [...resources.controllers.values()].map((each) => resources.member(each));
    return planSwitch(members, wish, ({ name }, beside) => {
      const controller = resources.controllers.get(name);
      const absent = controller?.spec.parameters.fallbacks.find(
        (fallback) => (resources.controllers.get(fallback)?.state ?? 'unconfigured') === 'unconfigured',
      );
      if (absent !== undefined)
        return `its fallback controller ${quote(absent)} is not loaded and configured`;
      return (
        controller &&
        resources.obstacle(
          controller,
          beside.flatMap(({ claims }) => claims),
        )
      );
    });
  }

  switch(wish: SwitchWish): Outcome {
    const plan = this.plan(wish);
    const problems = [...plan.problems];
    const stopping = this.#ordered(plan.deactivate);
    const starting = this.#ordered(plan.activate).reverse();
    for (const controller of stopping) controller.deactivate('the controller was deactivated');
    const failures = this.#start(starting);
    problems.push(...failures);

    const undo = failures.length > 0 && wish.strictness !== 'best_effort';
    if (undo) {
      for (const each of starting.toReversed())
        if (each.state === 'active') each.deactivate('the switch was undone');
      problems.push(...this.#start(stopping.toReversed()));
    }
    this.#settle();
    const started = undo ? [] : starting.filter(({ state }) => state === 'active');
    const done = [...phrase('deactivated', undo ? [] : stopping), ...phrase('activated', started)];
    if (done.length > 0) this.#log.info(done.join('; '));
    const message = [...(done.length > 0 ? done : ['nothing was switched']), ...problems].join('; ');
    return { ok: done.length > 0 || (wish.strictness === 'best_effort' && this.#isSo(wish)), message };
  }

  /** Deactivates the controllers that the new state would leave without their interfaces, and names them. */
  moveHardware(component: Component, target: ComponentState): string[] {
    const losing = target === 'active' ? [] : this.#usersOf(component, target === 'unconfigured');
    const stopped = this.#stopWithChains(losing, `its hardware "${component.name}" was made ${target}`);
    try {
      component.moveTo(target);
    } catch (error) {
      this.#stopWithChains(this.#usersOf(component, true), `its hardware "${component.name}" failed`);
      component.fail(error);
      throw error;
    } finally {
      this.resources.hardwareChanged();
      this.#settle();
    }
    return stopped.map(({ name }) => name);
  }

  /** Makes controllers drop their commands: all of them, or those that command one component. */
  halt(reason: string, only?: Component): void {
    const { resources } = this;
    for (const component of only ? [only] : resources.components) component.forgetCommands();
    const affected = only ? this.#withChains(this.#usersOf(only, false)) : resources.active();
    for (const controller of affected) this.#halt(controller, reason);
  }

  /** Shuts out the senders that command a component, or after the e-stop all of them. */
  demandRest(stopped: Component | 'estop'): void {
    if (stopped === 'estop') for (const each of this.resources.active()) each.demandRest('estop');
    else for (const each of this.#withChains(this.#usersOf(stopped, false))) each.demandRest('hardware');
  }

  shutDown(): void {
    this.#stopWithChains(this.resources.active(), 'the controller manager is stopping');
    for (const component of this.resources.components) {
      try {
        component.moveTo('unconfigured');
      } catch (error) {
        this.hardwareFailed(component, error);
      }
    }
  }

  hardwareFailed(component: Component, error: unknown): void {
    const reason = `the hardware "${component.name}" failed: ${messageOf(error)}`;
    this.demandRest(component);
    const stopped = this.#stopWithChains(this.#usersOf(component, true), reason);
    for (const controller of stopped) controller.error = reason;
    component.fail(error);
    this.#log.error([reason, ...phrase('deactivated', stopped)].join('; '));
    this.resources.hardwareChanged();
    this.#settle();
  }

  controllerFailed(controller: LoadedController, error: unknown): void {
    const reason = `${quote(controller.name)} failed: ${messageOf(error)}`;
    if (controller.state !== 'active') return this.#log.error(reason);
    const stopped = this.#stopWithChains([controller], reason);
    for (const each of stopped) each.error = reason;
    this.#log.error([reason, ...phrase('deactivated', stopped)].join('; '));
    this.#settle();
    // Two controllers that are each other's fallback must not fail and restart each other for ever.
    const activate = controller.spec.parameters.fallbacks.filter((name) => {
      const fallback = this.resources.controllers.get(name);
      return fallback?.state !== 'active' && fallback?.error === undefined;
    });
    if (activate.length === 0) return;
    const { ok, message } = this.switch({ activate, deactivate: [], strictness: 'force_auto' });
    if (!ok) this.#log.error(`the fallback of ${quote(controller.name)} did not start: ${message}`);
  }

  /** Whether every controller that a switch names is already in the state that it asks for. */
  #isSo({ activate, deactivate }: SwitchWish): boolean {
    const stateOf = (name: string): string | undefined => this.resources.controllers.get(name)?.state;
    return (
      activate.length + deactivate.length > 0 &&
      activate.every((name) => stateOf(name) === 'active') &&
      deactivate.every((name) => ['inactive', 'unconfigured'].includes(stateOf(name) ?? ''))
    );
  }

  /** Activates in the order given, and returns what went wrong. */
  #start(controllers: readonly LoadedController[]): string[] {
    const { resources } = this;
    const willRun = [...resources.active(), ...controllers];
    const commanded = new Set(willRun.flatMap((each) => resources.exportersOf(each, 'command')));
    const failures: string[] = [];
    for (const controller of controllers) {
      controller.chained = commanded.has(controller);
      try {
        controller.activate((side, name) => resources.find(side, name));
      } catch (error) {
        controller.deactivate(messageOf(error));
        failures.push(`${quote(controller.name)} failed to activate: ${messageOf(error)}`);
      }
    }
    const failed = controllers.filter(({ state }) => state !== 'active');
    this.#stopWithChains(failed, 'a controller in its chain failed to activate');
    return failures;
  }

  /** After any change: the order of updates, and who is chained. */
  #settle(): void {
    const { resources } = this;
    this.#order = resources.inUpdateOrder(resources.active());
    const commanded = new Set(this.#order.flatMap((each) => resources.exportersOf(each, 'command')));
    for (const controller of resources.controllers.values()) {
      if (controller.chained === commanded.has(controller)) continue;
      controller.chained = !controller.chained;
      if (controller.state === 'active') this.#halt(controller, 'its commands now come from elsewhere');
    }
    this.#onChange();
  }

  #halt(controller: LoadedController, reason: string): void {
    try {
      if (controller.state === 'active') controller.halt(reason);
    } catch (error) {
      this.controllerFailed(controller, error);
    }
  }

  #usersOf(component: Component, readersToo: boolean): LoadedController[] {
    const uses = (controller: LoadedController, side: 'command' | 'state'): boolean =>
      this.resources.componentsOf(controller, side).includes(component);
    return this.resources
      .active()
      .filter((each) => uses(each, 'command') || (readersToo && uses(each, 'state')));
  }

  /** These controllers, and the active ones that depend on them. */
  #withChains(controllers: readonly LoadedController[]): LoadedController[] {
    const all = new Set(controllers);
    for (const { name } of all)
      for (const other of this.resources.active())
        if (this.resources.member(other).needs.includes(name)) all.add(other);
    return [...all];
  }

  #stopWithChains(controllers: readonly LoadedController[], reason: string): LoadedController[] {
    const stopping = this.#withChains(controllers).filter(({ state }) => state === 'active');
    for (const controller of stopping) controller.deactivate(reason);
    return stopping;
  }

  #ordered(names: readonly string[]): LoadedController[] {
    return this.resources.inUpdateOrder(names.flatMap((name) => this.resources.controllers.get(name) ?? []));
  }
}

function phrase(verb: string, controllers: readonly LoadedController[]): string[] {
  return controllers.length === 0 ? [] : [`${verb} ${controllers.map(({ name }) => name).join(', ')}`];
}
