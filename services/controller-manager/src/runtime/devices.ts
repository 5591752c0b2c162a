import type { Problem } from '@swervebus/config';
import type { Urdf, UrdfComponent, UrdfHardware } from '@swervebus/config/urdf';
import { quote } from '@swervebus/messages';
import type { Device } from '../hardware.ts';
import { TagParams } from '../setup/urdf-params.ts';
import { Slot } from './slot.ts';

/** What `<command_interface>` and `<state_interface>` take as a `<param>`. */
const INTERFACE_PARAMS = ['min', 'max', 'initial_value'];

export interface BuiltDevice extends Device {
  readonly params: TagParams;
  readonly states: ReadonlyMap<string, Slot>;
  readonly commands: ReadonlyMap<string, Slot>;
  /** Parameters of its interfaces that nothing reads. */
  readonly unused: readonly Problem[];
}

export function buildDevices(
  urdf: Urdf,
  block: UrdfHardware,
  commandsStates: (kind: Device['kind']) => boolean,
): BuiltDevice[] {
  const build = (kind: Device['kind'], tag: UrdfComponent): BuiltDevice => {
    const label = `${kind} ${quote(tag.name)}`;
    const slot = (name: string, value?: number): [string, Slot] => [
      name,
      new Slot(`${tag.name}/${name}`, block.name, value),
    ];
    const all = [...tag.commandInterfaces, ...tag.stateInterfaces];
    const commanded = commandsStates(kind) ? all : tag.commandInterfaces;
    const mimics = kind === 'joint' && tag.attributes.mimic?.toLowerCase() !== 'false';
    return {
      name: tag.name,
      kind,
      params: new TagParams(urdf.file, label, tag),
      states: new Map(tag.stateInterfaces.map(({ name, initialValue }) => slot(name, initialValue))),
      commands: new Map(commanded.map(({ name }) => slot(name))),
      mimic: mimics ? urdf.joints.find(({ name }) => name === tag.name)?.mimic : undefined,
      unused: all.flatMap((each) => {
        const params = new TagParams(urdf.file, `${label} ${each.name}`, each);
        for (const name of INTERFACE_PARAMS) params.text(name);
        return params.unused('an interface');
      }),
    };
  };
  return [
    ...block.joints.map((tag) => build('joint', tag)),
    ...block.sensors.map((tag) => build('sensor', tag)),
    ...block.gpios.map((tag) => build('gpio', tag)),
  ];
}
