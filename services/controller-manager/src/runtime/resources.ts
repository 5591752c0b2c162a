import type { Component } from './component.ts';
import type { LoadedController } from './loaded-controller.ts';
import type { Slot } from './slot.ts';
import type { Member } from './switch-plan.ts';

const SIDES = ['command', 'state'] as const;
type Side = (typeof SIDES)[number];

/** Who offers which interface, and who uses it. */
export class Resources {
  readonly components: readonly Component[];
  readonly controllers = new Map<string, LoadedController>();
  readonly #hardware: Readonly<Record<Side, ReadonlyMap<string, Slot>>>;
  #availableStates: readonly Slot[] = [];

  constructor(components: readonly Component[]) {
    this.components = components;
    const byName = (slots: readonly Slot[]): Map<string, Slot> =>
      new Map(slots.map((slot) => [slot.name, slot]));
    this.#hardware = {
      command: byName(components.flatMap(({ commands }) => commands)),
      state: byName(components.flatMap(({ states }) => states)),
    };
  }

  hardwareNames(side: Side): string[] {
    return [...this.#hardware[side].keys()];
  }

  availableStates(): readonly Slot[] {
    return this.#availableStates;
  }

  /** Call it when a component has changed state. */
  hardwareChanged(): void {
    this.#availableStates = this.components.flatMap(({ state, states }) =>
      state === 'unconfigured' ? [] : states,
    );
  }

  active(): LoadedController[] {
    return [...this.controllers.values()].filter(({ state }) => state === 'active');
  }

  find(side: Side, name: string): Slot | undefined {
    const exporter = this.#exporterOf(side, name);
    return (
      this.#hardware[side].get(name) ??
      exporter?.[side === 'command' ? 'references' : 'exportedStates'].get(name)
    );
  }

  /** The components whose interfaces a controller uses on one side. */
  componentsOf(controller: LoadedController, side: Side): Component[] {
    const owners = new Set(
      this.#wanted(controller, side).map((name) => this.#hardware[side].get(name)?.owner),
    );
    return this.components.filter(({ name }) => owners.has(name));
  }

  /** The controllers whose interfaces a controller uses on one side. */
  exportersOf(controller: LoadedController, side: Side): LoadedController[] {
    return [...new Set(this.#wanted(controller, side).flatMap((name) => this.#exporterOf(side, name) ?? []))];
  }

  member(controller: LoadedController): Member {
    const needs = [...this.exportersOf(controller, 'command'), ...this.exportersOf(controller, 'state')];
    const { name, state, commands } = controller;
    return { name, state, claims: [...commands.keys()], needs: needs.map((each) => each.name) };
  }

  /** Why a controller must wait for its own or its chain's hardware, or undefined if it need not wait. */
  waitingFor(controller: LoadedController): string | undefined {
    return [controller, ...this.#commandedBy(controller)]
      .flatMap((each) => this.componentsOf(each, 'command'))
      .flatMap((component) => component.notReady() ?? [])
      .at(0);
  }

  /** Why a controller cannot get its interfaces, given what other controllers have claimed. */
  obstacle(controller: LoadedController, otherClaims: readonly string[]): string | undefined {
    for (const side of SIDES) {
      const absent = this.#wanted(controller, side).find((name) => !this.find(side, name));
      if (absent !== undefined)
        return `no hardware or configured controller offers the ${side} interface ${absent}`;
      const unfit = this.componentsOf(controller, side).find(({ state }) =>
        side === 'command' ? state !== 'active' : state === 'unconfigured',
      );
      if (unfit)
        return `its hardware "${unfit.name}" is ${unfit.state}${unfit.error ? ` (${unfit.error})` : ''}`;
    }
    return this.misfit(controller, otherClaims) ?? this.waitingFor(controller);
  }

  /** Like `obstacle`, but only the reasons that no lifecycle change could clear. */
  misfit(controller: LoadedController, otherClaims: readonly string[] = []): string | undefined {
    for (const side of SIDES) {
      for (const name of this.#wanted(controller, side)) {
        const exporter = this.#exporterOf(side, name);
        if (exporter && !this.find(side, name)) return `${exporter.name} offers no ${side} interface ${name}`;
      }
    }
    if (this.#commandedBy(controller).has(controller)) return 'its chain leads back to itself';
    const claims = [...new Set([...otherClaims, ...controller.commands.keys()])];
    const refusals = this.componentsOf(controller, 'command').flatMap(
      (component) =>
        component.refuseClaims(
          claims.filter((name) => this.#hardware.command.get(name)?.owner === component.name),
        ) ?? [],
    );
    return refusals[0];
  }

  /** Sorts each controller before those that it commands and, where possible, after those whose states it reads. */
  inUpdateOrder(controllers: readonly LoadedController[]): LoadedController[] {
    const waiting = new Set(controllers);
    const ordered: LoadedController[] = [];
    while (waiting.size > 0) {
      const commanded = new Set([...waiting].flatMap((each) => this.exportersOf(each, 'command')));
      const free = [...waiting].filter((each) => !commanded.has(each));
      const next =
        free.find((each) => !this.exportersOf(each, 'state').some((other) => waiting.has(other))) ?? free[0];
      if (!next) throw new Error('the controllers command each other in a circle');
      waiting.delete(next);
      ordered.push(next);
    }
    return ordered;
  }

  #commandedBy(controller: LoadedController): Set<LoadedController> {
    const reached = new Set(this.exportersOf(controller, 'command'));
    for (const each of reached) for (const next of this.exportersOf(each, 'command')) reached.add(next);
    return reached;
  }

  #wanted({ commands, states }: LoadedController, side: Side): string[] {
    return [...(side === 'command' ? commands : states).keys()];
  }

  #exporterOf(side: Side, name: string): LoadedController | undefined {
    return this.#hardware[side].has(name) ? undefined : this.controllers.get(name.split('/')[0] ?? '');
  }
}
