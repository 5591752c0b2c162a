import { InputError } from '@swervebus/config';
import { quote, requests, type HardwareComponentState } from '@swervebus/messages';
import { insist, type ManagerClient } from './manager-client.ts';

const STATES = ['unconfigured', 'inactive', 'active'];
const INTERFACE_LISTS = [
  'required_command_interfaces',
  'required_state_interfaces',
  'reference_interfaces',
  'exported_state_interfaces',
] as const;

export interface Call {
  readonly operands: readonly string[];
  readonly verbose: boolean;
  readonly setState?: string;
  readonly activate: readonly string[];
  readonly deactivate: readonly string[];
  readonly strictness: number;
}

/** What a verb found or did: as data for `--json`, and as a table for people. */
export interface Report {
  readonly data: unknown;
  readonly rows: readonly (readonly string[])[];
}

export interface Verb {
  readonly operands: readonly ('NAME' | 'STATE')[];
  run(manager: ManagerClient, call: Call): Promise<Report>;
}

export function checkState(state: string): void {
  if (!STATES.includes(state))
    throw new InputError(`the state is one of ${STATES.join(', ')}, not ${quote(state)}`);
}

const said = (message: string): Report => ({ data: { ok: true, message }, rows: [[message]] });

type Interfaces = Pick<HardwareComponentState, 'command_interfaces' | 'state_interfaces'>;

function interfaceRows({ command_interfaces, state_interfaces }: Interfaces): string[][] {
  const rows = (side: string, list: Interfaces['state_interfaces']): string[][] =>
    list.map(({ name, is_available, is_claimed }) => [
      side,
      name,
      is_available ? 'available' : 'unavailable',
      side === 'command' ? (is_claimed ? 'claimed' : 'unclaimed') : '',
    ]);
  return [...rows('command', command_interfaces), ...rows('state', state_interfaces)];
}

/** Goes through each state on the way. */
async function setControllerState(manager: ManagerClient, name: string, target: string): Promise<Report> {
  const state = await manager.stateOf(name);
  if (state === undefined) throw new Error(`${quote(name)} is not loaded`);
  if (state !== target) {
    if (state === 'active') await manager.switch([], [name]);
    if (state === 'unconfigured') await manager.configure(name);
    if (target === 'active') await manager.switch([name], []);
    if (target === 'unconfigured') await manager.cleanUp(name);
  }
  return said(`${name} is ${target}`);
}

/** Named as `ros2 control` names them. */
export const VERBS: Readonly<Record<string, Verb>> = {
  list_controllers: {
    operands: [],
    async run(manager, { verbose }) {
      const data = await manager.controllers();
      const rows = data.flatMap((controller) => {
        const { name, type, state, is_chained, claimed_interfaces } = controller;
        const details = INTERFACE_LISTS.filter((list) => verbose && controller[list].length > 0).map(
          (list) => ['', list.replaceAll('_', ' '), '', controller[list].join(' ')],
        );
        return [
          [name, type, is_chained ? `${state}, chained` : state, claimed_interfaces.join(' ')],
          ...details,
        ];
      });
      return { data, rows: rows.length > 0 ? rows : [['no controllers are loaded']] };
    },
  },
  list_controller_types: {
    operands: [],
    async run(manager) {
      const { types } = await manager.ask(requests.listControllerTypes, {});
      return { data: types, rows: types.map((type) => [type]) };
    },
  },
  list_hardware_components: {
    operands: [],
    async run(manager, { verbose }) {
      const { component } = await manager.ask(requests.listHardwareComponents, {});
      const rows = component.flatMap((each) => [
        [each.name, each.type, each.plugin_name, each.state.label],
        ...(verbose ? interfaceRows(each).map((row) => ['', ...row]) : []),
      ]);
      return { data: component, rows };
    },
  },
  list_hardware_interfaces: {
    operands: [],
    async run(manager) {
      const data = await manager.ask(requests.listHardwareInterfaces, {});
      return { data, rows: interfaceRows(data) };
    },
  },
  load_controller: {
    operands: ['NAME'],
    async run(manager, { operands: [name = ''], setState }) {
      await manager.load({ name });
      return setState === undefined ? said(`loaded ${name}`) : setControllerState(manager, name, setState);
    },
  },
  cleanup_controller: {
    operands: ['NAME'],
    async run(manager, { operands: [name = ''] }) {
      await manager.cleanUp(name);
      return said(`${name} is unconfigured`);
    },
  },
  unload_controller: {
    operands: ['NAME'],
    async run(manager, { operands: [name = ''] }) {
      await manager.unload(name);
      return said(`unloaded ${name}`);
    },
  },
  set_controller_state: {
    operands: ['NAME', 'STATE'],
    run: (manager, { operands: [name = '', state = ''] }) => setControllerState(manager, name, state),
  },
  switch_controllers: {
    operands: [],
    run: async (manager, { activate, deactivate, strictness }) =>
      said(await manager.switch(activate, deactivate, strictness)),
  },
  set_hardware_component_state: {
    operands: ['NAME', 'STATE'],
    async run(manager, { operands: [name = '', label] }) {
      const { message } = insist(
        await manager.ask(requests.setHardwareComponentState, { name, target_state: { label } }),
      );
      return said([`${name} is ${label}`, message].filter(Boolean).join('; '));
    },
  },
};
