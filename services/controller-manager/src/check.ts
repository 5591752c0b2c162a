import { makeConfig, type Problem, type RosParams } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { initialStateProblems } from './runtime/assemble.ts';
import { buildDevices } from './runtime/devices.ts';
import type { Catalogue } from './runtime/loaded-controller.ts';
import { rehearse } from './runtime/rehearse.ts';
import { readSetup } from './setup/index.ts';
import { jointsOf } from './setup/joints.ts';
import { unknownType } from './setup/plugins.ts';

const MANAGER = 'controller_manager';
/** Letters. */
const MAX_SLIP = 3;

/**
 * Checks the controllers that parameter files declare, against a URDF if there is one. It runs none of a team's
 * modules. Returns the warnings, and throws a FileError with the errors.
 */
export function checkSetup(files: readonly RosParams[], urdf?: Urdf): Problem[] {
  const patterns = files.flatMap(({ sections }) => sections.map(({ pattern }) => pattern));
  const manager = patterns.find((pattern) => pattern.endsWith(`/${MANAGER}`));
  if (manager === undefined) return files.flatMap(({ warnings }) => warnings);
  const namespace = manager.slice(0, -MANAGER.length).replaceAll('**', '').replaceAll('*', 'any');
  const setup = readSetup({ params: files, urdf, namespace });
  const { parameters, plugins, names } = setup;

  const unchecked: Problem[] = [];
  const checkable = parameters.declared.filter((name) => {
    const { type = '', typeAt, node } = parameters.controller(name, names.namespace);
    const known = plugins.controllers.has(type);
    // A near miss is a slip of the pen. Any other type may be a team's own.
    if (!known && !isNearMiss(type, [...plugins.controllers.keys()])) {
      unchecked.push(typeAt(`not checked: ${unknownType('controller', type, plugins.controllers)}`));
      return false;
    }
    // Its parameters may come with the spawner.
    return !known || node.sections.length > 0;
  });

  const findings = rehearse(setup, checkable, {
    config: makeConfig({}),
    joints: urdf ? jointsOf(urdf) : new Map(),
    catalogue: catalogueOf(urdf, parameters.declared),
  });
  if (urdf) findings.errors.push(...initialStateProblems(setup, urdf));
  findings.throwIfErrors();
  return [...parameters.warnings, ...unchecked, ...findings.warnings];
}

/** Whether it differs from a known type in one short stretch. `didYouMean` would take many real types for slips. */
function isNearMiss(type: string, known: readonly string[]): boolean {
  return known.some((each) => {
    let [head, tail] = [0, 0];
    while (head < each.length && type[head] === each[head]) head++;
    while (head + tail < each.length && type.at(-1 - tail) === each.at(-1 - tail)) tail++;
    return Math.max(type.length, each.length) - head - tail <= MAX_SLIP;
  });
}

function catalogueOf(urdf: Urdf | undefined, controllers: readonly string[]): Catalogue {
  const devices =
    urdf?.hardware.flatMap((block) => buildDevices(urdf, block, (kind) => kind !== 'joint')) ?? [];
  const states = devices.flatMap((device) => [...device.states.values()]);
  const commands = devices.flatMap((device) => [...device.commands.values()]);
  return {
    hardware: (side) => (side === 'state' ? states : commands).map(({ name }) => name),
    // With no URDF, no name can be called wrong.
    isController: (name) => !urdf || controllers.includes(name),
    availableStates: () => states,
  };
}
