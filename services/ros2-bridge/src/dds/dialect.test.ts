import type { RosConfig } from '@swervebus/config';
import { describe, expect, it } from 'vitest';
import { startingLayout, type Layout } from '../interfaces/layout.ts';
import { Registry } from '../interfaces/registry.ts';
import { typeHash } from '../interfaces/type-hash.ts';
import { isSupported } from './build-shim.ts';
import { Dialect } from './dialect.ts';
import { Peers } from './peers.ts';

const registry = new Registry('humble');
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const GUID = '010f0000000000000000000100000001';
// One node, "/a", with no endpoints.
const NODE = '01000000 02000000 2f000000 02000000 61000000 00000000 00000000';
const HUMBLE_GRAPH = hex(`00010000 ${GUID} 0000000000000000 ${NODE}`);
const NEWER_GRAPH = hex(`00010000 ${GUID} ${NODE}`);

function rig(setting: RosConfig['distro'] = 'auto', rosDistro?: string) {
  const peers = new Peers();
  const dialect = new Dialect(setting, registry.as(startingLayout(setting, rosDistro)), peers, {
    sawHumble: false,
  });
  let count = 0;
  const join = ({ graph, userData = '' }: { graph?: Buffer; userData?: string }) => {
    const guid = String(++count).repeat(32);
    peers.update(guid, {
      guid,
      role: 'reader',
      topic: 'rr/a',
      type: '',
      reliable: true,
      latched: false,
      userData,
    });
    if (graph) dialect.heardGraph(guid, graph);
    return { guid, leave: () => peers.update(guid) };
  };
  const gidBytes = (settled = true) =>
    JSON.stringify(dialect.graphType(settled)).match(/"length":(\d+)/)?.[1];
  return { dialect, join, gidBytes };
}

describe('the newer graph message', () => {
  it('is sent only while a newer node is there, whatever ROS_DISTRO says', () => {
    const { join, gidBytes } = rig('auto', 'jazzy');
    join({ graph: hex('00010000 ff') });
    expect(gidBytes()).toBe('24');
    const jazzy = join({ graph: NEWER_GRAPH });
    expect([gidBytes(false), gidBytes()]).toEqual(['24', '16']);
    jazzy.leave();
    expect(gidBytes()).toBe('24');
  });

  it.each(['auto', 'jazzy'] as const)('is never sent once a Humble node has shown, with %s', (setting) => {
    const { join, gidBytes } = rig(setting);
    join({ userData: `typehash=RIHS01_${'0'.repeat(64)};` });
    expect(gidBytes()).toBe('16');
    join({ graph: HUMBLE_GRAPH }).leave();
    join({ graph: NEWER_GRAPH });
    expect(gidBytes()).toBe('24');
  });
});

it('gives each client the layout that its hash or its graph message shows', () => {
  const name = 'controller_manager_msgs/msg/HardwareComponentState';
  const { dialect, join } = rig();
  const byHash = (layout: Layout) =>
    join({ userData: `typehash=${typeHash(registry.as(layout).get(name))};` });
  const clients = [
    join({ graph: HUMBLE_GRAPH }),
    join({ graph: NEWER_GRAPH }),
    byHash('jazzy-4.0'),
    byHash('kilted'),
  ];
  const middle = ({ guid }: { guid: string }) =>
    dialect
      .typeOn('rr/a', name, guid)
      .fields.slice(2, -3)
      .map((field) => field.name)
      .join(' ');
  expect(clients.map(middle)).toEqual([
    'class_type',
    'is_async rw_rate class_type plugin_name',
    'class_type plugin_name',
    'is_async rw_rate plugin_name',
  ]);
});

it('starts from ROS_DISTRO, also for distros yet to come', () => {
  const distros = [undefined, 'noetic', 'humble', 'iron', 'jazzy', 'kilted', 'lyrical', 'rolling'];
  expect(distros.map((distro) => startingLayout('auto', distro)).join(' ')).toBe(
    'humble humble humble jazzy jazzy kilted kilted kilted',
  );
  expect(startingLayout('humble', 'jazzy')).toBe('humble');
});

it('builds the shim on Fast DDS 2.5 to 2.14 alone', () => {
  expect(['2.4.2', '2.5.0', '2.14.6', '2.15.0', '3.2.3'].filter(isSupported)).toEqual(['2.5.0', '2.14.6']);
});
