import { join } from 'node:path';
import { OfflineBus } from '../../libs/bus/src/index.ts';
import { makeConfig, parseRosParams } from '../../libs/config/src/index.ts';
import { parseUrdf } from '../../libs/config/src/urdf/index.ts';
import { ControllerManager, type ManagerOptions } from '../../services/controller-manager/src/index.ts';
import { ROOT } from '../harness/index.ts';

export const MOCK = 'mock_components/GenericSystem';
export const FORWARD = 'forward_command_controller/ForwardCommandController';
export const BROADCASTER = 'joint_state_broadcaster/JointStateBroadcaster';

const tags = (tag: string, names: readonly string[]) =>
  names.map((name) => `<${tag} name="${name}"/>`).join('');

export const params = (values: Record<string, unknown>) =>
  Object.entries(values)
    .map(([name, value]) => `<param name="${name}">${String(value)}</param>`)
    .join('\n');

export const jointTag = (name: string, commands = ['position', 'velocity'], states = commands, more = '') =>
  `<joint name="${name}">${more}${tags('command_interface', commands)}${tags('state_interface', states)}</joint>`;

export const block = (name: string, inner: string, plugin = MOCK, values = {}) =>
  `<ros2_control name="${name}" type="system"><hardware>\n<plugin>${plugin}</plugin>\n${params(values)}</hardware>\n${inner}</ros2_control>`;

/** Each joint has a line of its own, from line 2. It turns ±2 rad at 1 rad/s; one named `wheel…` has no ends. */
export function robot(joints: readonly string[], ...blocks: string[]): string {
  const lines = joints.map(
    (name) =>
      `<link name="${name}_link"/><joint name="${name}" type="${name.startsWith('wheel') ? 'continuous' : 'revolute'}">` +
      `<parent link="base"/><child link="${name}_link"/><limit lower="-2" upper="2" velocity="1" effort="10"/></joint>`,
  );
  return ['<robot name="r"><link name="base"/>', ...lines, ...blocks, '</robot>'].join('\n');
}

/** A parameter file with a section for each node. */
export const yaml = (nodes: Record<string, object>) =>
  JSON.stringify(
    Object.fromEntries(Object.entries(nodes).map(([name, values]) => [name, { ros__parameters: values }])),
    null,
    1,
  );

export const forward = (joints: string[], interface_name = 'position', more = {}) => ({
  type: FORWARD,
  joints,
  interface_name,
  ...more,
});

/** A manager in virtual time, for what has to be counted in cycles. */
export async function offline(
  urdf: string,
  nodes: Record<string, object> | string,
  { config = {}, ...options }: ManagerOptions & { config?: Parameters<typeof makeConfig>[0] } = {},
) {
  const text = typeof nodes === 'string' ? nodes : yaml({ controller_manager: {}, ...nodes });
  const manager = await ControllerManager.create({
    urdf: parseUrdf(urdf, 'robot.urdf'),
    params: [parseRosParams(text, 'controllers.yaml')],
    ...options,
  });
  const bus = new OfflineBus(makeConfig(config));
  const sent: { name: string; json: ReturnType<typeof JSON.parse> }[] = [];
  const logged: string[] = [];
  const note = (line: string) => void logged.push(line);
  bus.add(manager, {
    divert: (name, payload) => sent.push({ name, json: JSON.parse(payload) }),
    log: { debug: note, info: note, warn: note, error: note },
  });
  const all = (topic: string) => sent.filter(({ name }) => name === topic).map(({ json }) => json);
  return {
    manager,
    logged,
    all,
    last: (topic: string) => all(topic).at(-1),
    forget: () => void sent.splice(0),
    run: (ms: number) => bus.clock.advance(ms),
    send: (topic: string, json: unknown) => bus.deliver(topic, Buffer.from(JSON.stringify(json))),
    states: () => Object.fromEntries(manager.listControllers().map(({ name, state }) => [name, state])),
    prepare: (...names: string[]) => {
      for (const name of names) manager.load(name);
      return names.flatMap((name) => manager.configure(name));
    },
  };
}

/** Two joints, each on hardware of its own, and controllers that compete for them. */
export const TWO = robot(['a', 'b'], block('A', jointTag('a')), block('B', jointTag('b')));
export const NODES = {
  states: { type: BROADCASTER },
  a1: forward(['a']),
  a2: forward(['a']),
  aSpeed: forward(['a'], 'velocity'),
  b1: forward(['b']),
  outer: forward(['a1/a']),
};

export const example = (name: string, urdf = 'arm.urdf') => [
  ...['--urdf', join(ROOT, 'config', name, urdf)],
  ...['--params', join(ROOT, 'config', name, 'controllers.yaml')],
];

export { PATIENT } from '../harness/index.ts';

export const near = (values: number[], wanted: number[]) =>
  wanted.every((each, index) => Math.abs(values[index]! - each) < 0.02);
