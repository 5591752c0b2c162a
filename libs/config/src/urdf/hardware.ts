import { quote } from '@swervebus/messages';
import type { Names } from './names.ts';
import { isXacro, type Tag } from './tag.ts';
import type { UrdfComponent, UrdfHardware, UrdfInterface, UrdfParams } from './types.ts';

/** Reads the `<ros2_control>` blocks. */
export function readHardware(robot: Tag, joints: Names): UrdfHardware[] {
  const lines = new Map<string, number>();
  // Two blocks may share a joint, as a motor and its encoder do, but not one of its interfaces.
  const readInterfaces = (component: Tag, owner: string, kind: string): UrdfInterface[] =>
    component.all(kind).map((tag) => {
      const read = readInterface(tag);
      const key = `${kind} ${owner}/${read.name}`;
      if (lines.has(key)) tag.error(`this interface is already declared on line ${lines.get(key)}`);
      else lines.set(key, tag.line);
      return read;
    });

  const readComponent = (tag: Tag, name: string): UrdfComponent => {
    tag.expectChildren(['command_interface', 'state_interface', 'param', 'limits']);
    return {
      name,
      ...readParams(tag),
      attributes: tag.attributesBeside(['name']),
      limitsEnabled: limitsEnabled(tag),
      commandInterfaces: readInterfaces(tag, name, 'command_interface'),
      stateInterfaces: readInterfaces(tag, name, 'state_interface'),
    };
  };

  return robot.allUnique('ros2_control').map((block) => {
    block.expectChildren(['hardware', 'joint', 'sensor', 'gpio']);
    const hardware = block.need('hardware');
    hardware?.expectChildren(['plugin', 'param', 'group']);
    const plugin = hardware?.need('plugin');
    const pluginName = plugin?.text();
    if (pluginName === '') plugin?.error('must name a plugin, such as mock_components/GenericSystem');
    const group = hardware?.one('group')?.text();
    return {
      name: block.required('name'),
      type: block.choice('type', ['system', 'actuator', 'sensor']) ?? 'system',
      ...readParams(hardware ?? block),
      line: block.line,
      plugin: pluginName ?? '',
      pluginLine: (plugin ?? block).line,
      attributes: { ...block.attributesBeside(['name', 'type']), ...(group && { group }) },
      joints: block.allUnique('joint').map((tag) => readComponent(tag, joints.referredBy(tag, 'name'))),
      sensors: block.allUnique('sensor').map((tag) => readComponent(tag, tag.required('name'))),
      gpios: block.allUnique('gpio').map((tag) => readComponent(tag, tag.required('name'))),
    };
  });
}

function readInterface(tag: Tag): UrdfInterface {
  tag.expectChildren(['param', 'limits']);
  const read = readParams(tag);
  const number = (name: string): number | undefined => {
    const text = read.params[name];
    if (text !== undefined && isXacro(text)) return undefined;
    if (!text || /^nan$/i.test(text)) return undefined;
    return /^(true|false)$/i.test(text) ? Number(/^t/i.test(text)) : tag.toNumber(name, text);
  };
  const [min, max] = [number('min'), number('max')];
  if (min !== undefined && max !== undefined && min > max) tag.error(`min (${min}) is above max (${max})`);
  return {
    name: tag.required('name'),
    ...read,
    attributes: tag.attributesBeside(['name']),
    limitsEnabled: limitsEnabled(tag),
    min,
    max,
    initialValue: number('initial_value'),
  };
}

function readParams(parent: Tag): UrdfParams {
  const params = parent.allUnique('param').map((tag) => {
    tag.expectAttributes(['name']);
    return { name: tag.required('name'), tag };
  });
  return {
    line: parent.line,
    params: Object.fromEntries(params.map(({ name, tag }) => [name, textOf(name, tag)])),
    paramLines: Object.fromEntries(params.map(({ name, tag }) => [name, tag.line])),
  };
}

/** Some makers ship a URDF with `${-pi}` left in a `min`. ROS skips such a limit, and the joint's `<limit>` holds. */
function textOf(name: string, tag: Tag): string {
  if (!['min', 'max'].includes(name) || !isXacro(tag.rawText())) return tag.text();
  tag.warn(`has no effect: ${quote(tag.rawText())} is xacro that was not expanded`);
  return '';
}

function limitsEnabled(parent: Tag): boolean {
  return parent.one('limits')?.attribute('enable')?.toLowerCase() !== 'false';
}
