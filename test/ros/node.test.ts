import { writeFileSync } from 'node:fs';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { PRODUCT_NODE, sleep, STALE_MS, until } from '../harness/index.ts';
import { preparePeers, Rig, TWIST } from './rig.ts';

const GRAPH = 'rmw_dds_common/msg/ParticipantEntitiesInfo';

let rig: Rig;
beforeAll(preparePeers);
afterEach(() => rig?.stop());

it('is a Humble node on 127.0.0.1 alone by default, and leaves cleanly', async () => {
  rig = await Rig.start();
  const sockets = rig.namespace.udpSockets();
  expect(sockets.map(({ port }) => port)).toContain(7410);
  expect(new Set(sockets.map(({ address }) => address))).toEqual(new Set(['127.0.0.1']));

  const peer = rig.peer('fast');
  const reader = peer.reader('ros_discovery_info', GRAPH, { latched: true, struct: 'HumbleGraph' });
  const { gid, nodes } = await reader.heard();
  const odom = await until(() => peer.found.find(({ topic }) => topic === 'rt/odom'), 'the writer of odom');
  expect(nodes).toMatchObject([{ node_namespace: '/', node_name: 'swervebus' }]);
  expect(gid.data.slice(0, 12)).toEqual(odom.guid.slice(0, 12));
  expect(nodes[0].writers).toContainEqual({ data: [...odom.guid, 0, 0, 0, 0, 0, 0, 0, 0] });
  expect(odom.userData).toMatch(/^typehash=RIHS01_3cc97dc7/);

  expect(await rig.bridge.stop('SIGTERM')).toBe(0);
  await until(() => reader.matches === 0, 'the goodbye');
});

it('is a Jazzy node with type hashes, in the domain and namespace that it is given', async () => {
  rig = await Rig.start({
    config: { ros: { distro: 'jazzy', cmd_vel_stamped: true, node_name: 'base', release_estop: true } },
    bridgeVariables: { ROS_DOMAIN_ID: '7', ROS_NAMESPACE: 'rover1', ROS_DISCOVERY_SERVER: '' },
  });
  const stranger = rig.peer('cyclone', 0).reader('ros_discovery_info', GRAPH, { struct: 'JazzyGraph' });
  const peer = rig.peer('fast', 7);
  const { nodes } = await peer
    .reader('ros_discovery_info', GRAPH, { latched: true, struct: 'JazzyGraph' })
    .heard();
  const odom = await until(
    () => peer.found.find(({ topic }) => topic === 'rt/rover1/odom'),
    'the writer of odom',
  );
  expect(nodes).toMatchObject([{ node_namespace: '/rover1', node_name: 'base' }]);
  expect(nodes[0].writers).toContainEqual({ data: odom.guid });
  expect(odom.userData).toBe(
    'typehash=RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0;',
  );

  const driver = rig.peer('cyclone', 7);
  driver.stream(driver.writer('rt/rover1/cmd_vel', 'geometry_msgs/msg/TwistStamped'), {
    twist: { linear: { x: 0.3 } },
  });
  expect((await rig.probe.next('cmd_vel', () => true, 20_000)).json.twist.linear.x).toBe(0.3);
  driver.stream(driver.writer('rt/rover1/imu', 'sensor_msgs/msg/Imu', { reliable: false }), {
    angular_velocity: { z: 2 },
  });
  expect((await rig.probe.next('imu')).json.angular_velocity.z).toBe(2);
  driver.stream(driver.writer('rt/rover1/safety/estop', 'std_msgs/msg/Bool'), { data: false });
  expect((await rig.probe.next('safety/estop')).json.data).toBe(false);
  expect(stranger.matches).toBe(0);
});

it("sends the newer graph message once a peer has, and Humble's for good once a Humble peer shows", async () => {
  rig = await Rig.start();
  const announce = (struct: string) => {
    const peer = rig.peer('cyclone');
    const reader = peer.reader('ros_discovery_info', GRAPH, { latched: true, struct });
    peer
      .writer('ros_discovery_info', GRAPH, { latched: true, struct })
      .write({ nodes: [{ node_name: 'peer' }] });
    return { peer, reader };
  };
  const listsBridge = ({ nodes }) => nodes[0]?.node_name === 'swervebus';
  const jazzy = announce('JazzyGraph');
  await jazzy.reader.heard(listsBridge);
  await jazzy.peer.leave();

  const humble = announce('HumbleGraph');
  await humble.reader.heard(listsBridge);
  await humble.peer.leave();
  const again = announce('JazzyGraph');
  await rig.bridge.printed(/both Humble and newer nodes/);
  await again.reader.heard(({ nodes }) => nodes.length === 0);
  expect(again.reader.samples.filter(({ message }) => listsBridge(message))).toEqual([]);
});

it('keeps a standby out of DDS until it takes over', async () => {
  rig = await Rig.start();
  const first = rig.bridge;
  const sockets = rig.namespace.udpSockets();
  const standby = await rig.startBridge();
  await standby.printed(/standing by/);
  expect(rig.namespace.udpSockets()).toHaveLength(sockets.length);

  const peer = rig.peer('cyclone');
  peer.stream(peer.writer('rt/cmd_vel', TWIST), { linear: { x: 1 } });
  const { source } = (await rig.probe.next('cmd_vel', () => true, 20_000)).json.meta;
  await first.stop();
  await rig.probe.next('cmd_vel', ({ meta }) => meta.source !== source, 20_000);
  await standby.printed(/rosbridge listens/);
});

it("never takes another rover's bridge for a ROS node", async () => {
  rig = await Rig.start();
  const other = `${rig.stack.dir}/other.yaml`;
  writeFileSync(other, 'namespace: other\nros: {node_name: other}');
  await rig.startBridge({ SWERVEBUS_CONFIG: other });
  const reader = await rig.peer('cyclone').reader('rt/cmd_vel', TWIST).matched(2);
  for (let count = 0; count < 20; count++) {
    rig.probe.client.publish('other/cmd_vel', '{"linear":{"x":1}}');
    await sleep(20);
  }
  await reader.heard();
  expect(rig.probe.all('cmd_vel')).toEqual([]);
});

describe('opened to the network', () => {
  it('calls on a static peer, and judges commands by their delay though their clock is hours off', async () => {
    rig = await Rig.start({ config: { ros: { network: true, static_peers: ['127.0.0.9'] } } });
    // The discovery port of a sixth participant, at an address that only the setting names.
    const listen =
      "dgram.createSocket('udp4').bind(7420, '127.0.0.9').on('message', (m) => console.log(`${m}`))";
    await rig.namespace.spawn(PRODUCT_NODE, ['-e', listen]).printed(/RTPS.*enclave=\//s);
    expect(rig.namespace.udpSockets()).toContainEqual({ address: '0.0.0.0', port: 7410 });
    const peer = rig.peer('cyclone');
    const writer = await peer.writer('rt/cmd_vel', TWIST).matched(2);
    const clockOffsetMs = -3 * 3_600_000;
    peer.stream(writer, { linear: { x: 1 } }, { clockOffsetMs });
    await rig.probe.next('cmd_vel');

    const refused = rig.probe.next('errors', ({ cause }) => /ROS sent it \d{3,4} ms ago/.test(cause));
    writer.write({ linear: { x: 2 } }, { clockOffsetMs: clockOffsetMs - 2 * STALE_MS });
    await refused;
    await rig.probe.next('cmd_vel');
    expect(rig.probe.all('cmd_vel').filter(({ json }) => json.linear.x === 2)).toEqual([]);
  });

  it('announces itself on a network that comes up after it', async () => {
    rig = await Rig.start({ config: { ros: { network: true } } });
    // Both ends of the cable stay in the namespace.
    const plugIn = `ip link add name wifi type veth peer name air && ip address add 10.9.8.7/24 dev wifi &&
      ip link set dev air up && ip link set dev wifi up && echo plugged`;
    await rig.namespace.spawn('sh', ['-c', plugIn]).printed(/plugged/);
    // Domain 0's multicast group and port. An announcement holds the addresses to answer at.
    const listen = `const socket = dgram.createSocket({ type: 'udp4', reuseAddr: true });
      socket.bind(7400, () => socket.addMembership('239.255.0.1', '10.9.8.7'));
      socket.on('message', (m, from) => console.log(from.address, m.includes(Buffer.from([10, 9, 8, 7]))))`;
    expect(
      await rig.namespace.spawn(PRODUCT_NODE, ['-e', listen]).printed(/10\.9\.8\.7 .*true/),
    ).toBeTruthy();
  });

  it('is closed again by ROS_LOCALHOST_ONLY', async () => {
    rig = await Rig.start({
      config: { ros: { network: true } },
      bridgeVariables: { ROS_LOCALHOST_ONLY: '1' },
    });
    expect(new Set(rig.namespace.udpSockets().map(({ address }) => address))).toEqual(new Set(['127.0.0.1']));
  });

  it('serves no rosbridge client while the broker checks no logins', async () => {
    rig = await Rig.start({ config: { ros: { dds: false, rosbridge: { host: '0.0.0.0' } } } });
    const script =
      "new (require('ws'))('ws://127.0.0.1:9090').on('error', (error) => console.log(error.message))";
    await rig.namespace.spawn(PRODUCT_NODE, ['-e', script]).printed(/403/);
    expect(await rig.bridge.printed(/the broker checks no logins/)).toBeTruthy();
  });
});
