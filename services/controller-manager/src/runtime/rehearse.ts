import { messageOf, OfflineBus, type Context } from '@swervebus/bus';
import { FileError, Findings, paramProblem, type Config, type Problem } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import type { TopSpeed } from '../controller.ts';
import type { Joint } from '../part.ts';
import { controllerSpec, type ControllerSpec } from '../setup/controller-spec.ts';
import type { Setup } from '../setup/index.ts';
import type { Component } from './component.ts';
import { LoadedController, type Catalogue } from './loaded-controller.ts';
import { Resources } from './resources.ts';

interface Stage {
  readonly config: Config;
  readonly joints: ReadonlyMap<string, Joint>;
  readonly catalogue: Catalogue;
  /** Left out while there is no URDF. */
  readonly components?: readonly Component[];
}

export interface Rehearsal {
  readonly errors: readonly Problem[];
  readonly warnings: readonly Problem[];
  /** Each base's top speed, by its controller's name. */
  readonly topSpeeds: ReadonlyMap<string, TopSpeed>;
}

/** A context on an offline bus. */
export function offlineContext(config: Config): Context {
  return new OfflineBus(config).add({ name: 'rehearsal', reads: [], writes: [], start() {} });
}

/** Configures every controller that the files declare, off the bus, to find what is wrong before anyone spawns it. */
export function rehearse(setup: Setup, { config, joints, catalogue, components }: Stage): Rehearsal {
  const { names, parameters, plugins } = setup;
  const updateRate = parameters.settings.update_rate;
  const surroundings = {
    context: offlineContext(config),
    names,
    joints,
    updateRate,
    stopped: () => undefined,
  };
  const resources = new Resources(components ?? []);
  const findings = new Findings();

  for (const name of parameters.declared) {
    let spec: ControllerSpec | undefined;
    try {
      spec = controllerSpec(setup, name);
      if (plugins.isUnread(spec.type)) {
        findings.warnings.push(spec.parameters.typeAt("not checked: check runs none of a team's modules"));
        continue;
      }
      const controller = new LoadedController(spec, surroundings);
      findings.warnings.push(...controller.configure(catalogue));
      resources.controllers.set(name, controller);
    } catch (error) {
      if (spec?.parameters.node.sections.length === 0) {
        const message = `no file has parameters for ${spec.parameters.node.node}: give them with --params, or to the spawner`;
        findings.warnings.push(spec.parameters.typeAt(message));
      } else if (error instanceof FileError) findings.errors.push(...error.problems);
      else findings.errors.push(paramProblem(parameters.node, [name], messageOf(error)));
    }
  }

  const topSpeeds = new Map<string, TopSpeed>();
  for (const controller of resources.controllers.values()) {
    const { name, spec, topSpeed } = controller;
    const misfit = components && resources.misfit(controller);
    if (misfit !== undefined)
      findings.errors.push(spec.parameters.typeAt(`${name} cannot be activated: ${misfit}`));
    for (const fallback of spec.parameters.fallbacks.filter((each) => !parameters.declared.includes(each))) {
      const hint = didYouMean(fallback, parameters.declared);
      findings.errors.push(
        spec.parameters.typeAt(`no file gives its fallback ${quote(fallback)} a type${hint}`),
      );
    }
    if (topSpeed) topSpeeds.set(name, topSpeed);
  }
  return { errors: findings.errors, warnings: findings.warnings, topSpeeds };
}
