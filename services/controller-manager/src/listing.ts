import {
  LIFECYCLE_IDS,
  type ControllerState,
  type DraftOf,
  type HardwareComponentState,
  type Lifecycle,
  type topics,
} from '@swervebus/messages';
import type { Resources } from './runtime/resources.ts';
import type { Slot } from './runtime/slot.ts';
import { joinName } from './setup/names.ts';

type InterfaceState = HardwareComponentState['command_interfaces'][number];

function lifecycleOf(label: Lifecycle): { id: number; label: string } {
  return { id: LIFECYCLE_IDS[label], label };
}

export function listControllers(resources: Resources): ControllerState[] {
  return [...resources.controllers.values()].map((controller) => {
    const { name, state, spec, references, exportedStates } = controller;
    const commands = [...controller.commands.keys()];
    const suffixOf = (owner: string) => (full: string) => full.slice(owner.length + 1);
    return {
      name,
      state,
      type: spec.typeName,
      is_async: false,
      update_rate: Math.round(controller.cadence.rate),
      claimed_interfaces: state === 'active' ? commands : [],
      required_command_interfaces: commands,
      required_state_interfaces: [...controller.states.keys()],
      is_chainable: references.size + exportedStates.size > 0,
      is_chained: controller.chained,
      exported_state_interfaces: [...exportedStates.keys()].map(suffixOf(name)),
      reference_interfaces: [...references.keys()].map(suffixOf(name)),
      chain_connections: resources.exportersOf(controller, 'command').map((next) => ({
        name: next.name,
        reference_interfaces: commands.filter((each) => next.references.has(each)).map(suffixOf(next.name)),
      })),
    };
  });
}

export function listComponents(resources: Resources): HardwareComponentState[] {
  const claimed = claimedIn(resources);
  return resources.components.map(({ name, kind, plugin, cadence, state, commands, states }) => ({
    name,
    type: kind,
    is_async: false,
    rw_rate: Math.round(cadence.rate),
    plugin_name: plugin,
    class_type: plugin,
    state: lifecycleOf(state),
    command_interfaces: describe(commands, state === 'active', claimed),
    state_interfaces: describe(states, state !== 'unconfigured'),
  }));
}

export function listInterfaces(
  resources: Resources,
): Pick<HardwareComponentState, 'command_interfaces' | 'state_interfaces'> {
  const components = listComponents(resources);
  const controllers = [...resources.controllers.values()];
  const claimed = claimedIn(resources);
  return {
    command_interfaces: [
      ...components.flatMap((each) => each.command_interfaces),
      ...controllers.flatMap((each) => describe(each.references.values(), each.state === 'active', claimed)),
    ],
    state_interfaces: [
      ...components.flatMap((each) => each.state_interfaces),
      ...controllers.flatMap((each) => describe(each.exportedStates.values(), each.state === 'active')),
    ],
  };
}

export function activityOf({ controllers, components }: Resources): DraftOf<typeof topics.managerActivity> {
  return {
    controllers: [...controllers.values()].map(({ name, spec, state }) => ({
      name: joinName(spec.namespace, name),
      type: spec.typeName,
      state: lifecycleOf(state),
    })),
    hardware_components: components.map(({ name, plugin, state }) => ({
      name,
      type: plugin,
      state: lifecycleOf(state),
    })),
  };
}

function claimedIn(resources: Resources): Set<string> {
  return new Set(resources.active().flatMap(({ commands }) => [...commands.keys()]));
}

function describe(
  slots: Iterable<Slot>,
  available: boolean,
  claimed?: ReadonlySet<string>,
): InterfaceState[] {
  return [...slots].map(({ name }) => ({
    name,
    data_type: 'double',
    is_available: available,
    is_claimed: claimed?.has(name) ?? false,
  }));
}
