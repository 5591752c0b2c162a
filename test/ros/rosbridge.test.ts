import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { DRIVE_SERVICES, PATIENT, sleep, Stack, STALE_MS, tempDir, until } from '../harness/index.ts';
import { ACTION, ARM, reach } from './arm.ts';
import { FORWARD, FLOATS, isForward, loginOf, near, STRING, TF, TWIST } from './rig.ts';
import { bareClient, Roslib } from './roslib.ts';

const DIAGNOSTICS = 'diagnostic_msgs/msg/DiagnosticArray';
const RESET = ['/odometry/reset', 'std_srvs/srv/Empty'] as const;
const LIST = ['/controller_manager/list_controllers', 'controller_manager_msgs/srv/ListControllers'] as const;

let stack: Stack;
const urls = { anonymous: '', operator: '', odometry: '' };
const closers: (() => void)[] = [];

// With `dds: false` the bridge opens no DDS socket, so this needs no network namespace.
beforeAll(async () => {
  const config = { ...PATIENT, broker: { require_login: true }, ros: { dds: false, rosbridge: { port: 0 } } };
  const state = tempDir();
  const variables = loginOf(state, 'simulator');
  stack = await Stack.start({ services: ['simulator'], broker: 'embedded', config, variables });
  const run = (service: string, args: string[] = []) => stack.run(service, args, loginOf(state, service));
  await Promise.all([
    ...[...DRIVE_SERVICES, 'odometry', 'ros2-bridge'].map((service) => run(service)),
    run('controller-manager', ARM),
  ]);
  [urls.anonymous] = await stack.processes['ros2-bridge'].printed(/ws:\/\/[\d.:]+/);
  for (const name of ['operator', 'odometry'] as const) {
    const { password } = JSON.parse(readFileSync(loginOf(state, name).SWERVEBUS_LOGIN_FILE, 'utf8'));
    urls[name] = `${urls.anonymous}/?${new URLSearchParams({ username: name, password })}`;
  }
});
afterEach(() => closers.splice(0).forEach((close) => close()));
afterAll(() => stack?.stop());

async function roslib(url = urls.operator) {
  const client = await Roslib.connect(url);
  closers.push(() => client.close());
  return client;
}

async function bare(url = urls.operator, options = {}) {
  const client = await bareClient(url, options);
  closers.push(() => client.socket.terminate());
  return client;
}

describe('roslib', () => {
  it('drives the simulated rover, which reports back and resets its odometry', async () => {
    const client = await roslib();
    const odom = client.listen('/odom', 'nav_msgs/Odometry');
    const tf = client.listen('/tf', TF);
    const joints = client.listen('/joint_states', 'sensor_msgs/msg/JointState');
    const stop = client.stream('/cmd_vel', TWIST, FORWARD);
    await stack.wire.next(isForward);

    const moving = await odom(
      ({ twist, pose }) => near(twist.twist.linear.x, 0.4, 0.02) && pose.pose.position.x > 0.3,
    );
    expect(moving).toMatchObject({ header: { frame_id: 'odom' }, child_frame_id: 'base_link' });
    await tf(
      ({ transforms: [first] }) =>
        first.child_frame_id === 'base_link' && first.transform.translation.x > 0.3,
    );
    await joints(({ name, velocity }) => near(velocity[name.indexOf('fl_drive_joint')], 4, 0.2));

    stop();
    await stack.wire.braked();
    await stack.probe.next('odom', ({ twist }) => near(twist.twist.linear.x, 0, 0.001));
    expect(await client.call(...RESET)).toEqual({});
    await stack.probe.next('odom', ({ pose }) => near(pose.pose.position.x, 0, 0.02));
  });

  it('gives every late joiner tf_static and the URDF, with no login', async () => {
    for (let joiner = 0; joiner < 2; joiner++) {
      const client = await roslib(urls.anonymous);
      expect((await client.listen('/robot_description', STRING)()).data).toContain('"fl_steer_joint"');
      expect(await client.listen('/tf_static', TF)()).toEqual(stack.probe.last('tf_static'));
    }
  });

  it('carries 45°C whole, both ways', async () => {
    const heard = (await roslib(urls.anonymous)).listen('/diagnostics', DIAGNOSTICS);
    (await roslib()).stream('/diagnostics', DIAGNOSTICS, { status: [{ name: 'fet', message: '45°C hot' }] });
    expect((await heard(({ status }) => status[0].name === 'fet')).status[0].message).toBe('45°C hot');
  });

  it('runs a trajectory with feedback, and hears why a bad one is rejected', async () => {
    const client = await roslib();
    const { ended, feedback } = client.sendGoal(reach(0.6, 1));
    expect(await ended).toMatchObject({ error_code: 0 });
    expect(feedback.some(({ actual }) => near(actual.positions[0], 0.3, 0.25))).toBe(true);
    expect(await client.sendGoal(reach(0, 1, ['wrist', 'elbow'])).ended).toMatch(/rejected.*wrist/);
  });

  it.each(['cancel', 'cancelAll'] as const)('ends a goal with %s', async (how) => {
    const goal = (await roslib()).sendGoal(reach(-1, 60));
    await until(() => goal.feedback.length > 0, 'feedback');
    goal[how]();
    expect(await goal.ended).toMatch(/cancel/i);
  });

  it('answers a call while another waits for a server that is frozen', async () => {
    const client = await roslib();
    stack.processes.odometry.signal('SIGSTOP');
    closers.push(() => stack.processes.odometry.signal('SIGCONT'));
    const { controller } = await Promise.race([client.call(...RESET), client.call(...LIST)]);
    expect(controller.map(({ name }) => name)).toEqual(['joint_state_broadcaster', 'trajectory_controller']);
  });

  it('throttles, unsubscribes, and lists the topics', async () => {
    const client = await roslib(urls.anonymous);
    const odom = client.listen('/odom', 'nav_msgs/msg/Odometry', { throttle_rate: 200 });
    await until(() => odom.all.length >= 4, 'four messages');
    const [first, , , fourth] = odom.all.map(({ header: { stamp } }) => stamp.sec + stamp.nanosec / 1e9);
    expect(fourth - first).toBeGreaterThan(0.4);

    odom.topic.unsubscribe();
    const { topics, types } = await client.call('/rosapi/topics', 'rosapi/Topics');
    expect(types[topics.indexOf('/cmd_vel')]).toBe(TWIST);
    const late: unknown[] = [];
    client.ros.on('/odom', (frame) => late.push(frame));
    await sleep(300);
    expect(late).toEqual([]);
  });

  it('gets CDR with cbor-raw, as Foxglove asks for it', async () => {
    const client = await roslib(urls.anonymous);
    const { bytes } = await client.listen('/robot_description', STRING, { compression: 'cbor-raw' })();
    const urdf = stack.probe.last('robot_description').data;
    const cdr = Buffer.from(bytes);
    expect([cdr.readUInt32BE(), cdr.readUInt32LE(4)]).toEqual([0x00010000, Buffer.byteLength(urdf) + 1]);
    expect(cdr.toString('utf8', 8)).toContain(urdf);
  });
});

describe("the broker's access rules", () => {
  it.each([
    ['anonymous', '/cmd_vel', FORWARD],
    ['anonymous', '/safety/estop', { data: false }],
    ['operator', '/can_msg', { data: '70 CAN_PACKET_SET_RPM 3000.0 float' }],
    ['odometry', '/cmd_vel', FORWARD],
  ] as const)('keep %s from writing %s', async (login, topic, msg) => {
    const client = await bare(urls[login]);
    const since = performance.now();
    client.send({ op: 'publish', id: 'mine', topic, msg });
    expect((await client.status(/may this login write it/)).id).toBe('mine');
    expect(stack.probe.all(topic.slice(1), since)).toEqual([]);
  });

  it('keep a client with no login from calls and goals', async () => {
    await expect((await roslib(urls.anonymous)).call(...RESET)).rejects.toThrow(/may this login/);
    expect(await (await roslib(urls.anonymous)).sendGoal(reach(1, 1)).ended).toMatch(/may this login/);
  });

  it('take a login in the URL or the header, and turn away a wrong one and a foreign page', async () => {
    const password = new URL(urls.operator).searchParams.get('password');
    const client = await bare(urls.anonymous, { auth: `operator:${password}` });
    const written = stack.probe.next('swerve');
    client.send({ op: 'publish', topic: '/swerve', msg: { data: [0, 0, -1, -1] } });
    await written;
    await expect(bare(`${urls.anonymous}/?username=operator&password=wrong`)).rejects.toThrow(/401/);
    await expect(bare(urls.operator, { origin: 'https://example.org' })).rejects.toThrow(/403/);
  });

  it('let a page on a .local name in only where the broker checks logins', async () => {
    const page = { origin: 'http://rover.local', headers: { host: 'rover.local' } };
    await bare(urls.operator, page);
    const open = await Stack.start({
      services: ['ros2-bridge'],
      broker: 'embedded',
      config: { ros: { dds: false, rosbridge: { port: 0 } } },
    });
    onTestFinished(() => open.stop());
    const [url] = await open.processes['ros2-bridge'].printed(/ws:\/\/[\d.:]+/);
    await expect(bare(url, page)).rejects.toThrow(/403/);
  });
});

describe('a faulty client', () => {
  it.each([
    ['{"op":', /not JSON/],
    [{ op: 'dance' }, /"dance" is not served/],
    [{ op: 'subscribe', topic: '/odm' }, /no topic "\/odm".*\/odom/],
    [{ op: 'advertise', topic: '/cmd_vel', type: FLOATS }, /is geometry_msgs\/msg\/Twist/],
    [{ op: 'publish', topic: '/cmd_vel', msg: { linaer: {} } }, /linaer/],
  ])('hears what is wrong with %j', async (frame, cause) => {
    const client = await bare();
    client.send(frame);
    expect((await client.status(cause)).level).toBe('error');
  });

  it('is closed for a frame over 4 MiB', async () => {
    const { socket, send } = await bare();
    send(' '.repeat(4 * 2 ** 20 + 1));
    expect((await once(socket, 'close'))[0]).toBe(1009);
  });

  it('holds up nobody when it stops reading, or drops in the middle of a frame', async () => {
    const [deaf, dropping, talker] = await Promise.all([bare(urls.anonymous), bare(urls.anonymous), bare()]);
    for (const { send } of [deaf, dropping]) send({ op: 'subscribe', topic: '/diagnostics' });
    await until(() => deaf.frames.length > 0 && dropping.frames.length > 0, 'the subscriptions');
    for (const { socket } of [deaf, dropping]) socket.pause();
    const healthy = (await roslib()).listen('/diagnostics', DIAGNOSTICS);
    await healthy();

    // 24 MB, which is more than the sockets' buffers hold.
    const count = 120;
    const isLarge = (message) => message?.status[0].name === 'large';
    for (let index = 0; index < count; index++) {
      const status = [{ name: 'large', hardware_id: String(index), message: 'x'.repeat(200_000) }];
      talker.send({ op: 'publish', topic: '/diagnostics', msg: { status } });
      await Promise.all([healthy((message) => message.status[0].hardware_id === String(index)), sleep(30)]);
      if (index === count - 10) dropping.socket.terminate();
    }
    deaf.socket.resume();
    deaf.send({ op: 'dance' });
    await deaf.status(/dance/);
    expect(deaf.frames.filter(({ op, msg }) => op === 'publish' && isLarge(msg)).length).toBeLessThan(count);
  });

  it('has its goal canceled and the rover stopped when it vanishes', async () => {
    const client = await roslib();
    client.stream('/cmd_vel', TWIST, FORWARD);
    const { feedback } = client.sendGoal(reach(1, 60));
    await Promise.all([stack.wire.next(isForward), until(() => feedback.length > 0, 'feedback')]);
    const ended = stack.probe.next(`${ACTION.slice(1)}/result`);
    client.close();
    await stack.wire.braked();
    expect((await ended).json.status).toBe('canceled');
  });

  it('does not have commands replayed that waited for a frozen bridge', async () => {
    const stop = (await roslib()).stream('/cmd_vel', TWIST, FORWARD);
    await stack.wire.next(isForward);
    stack.processes['ros2-bridge'].signal('SIGSTOP');
    await stack.wire.braked();
    stop();
    await sleep(STALE_MS);
    const since = performance.now();
    stack.processes['ros2-bridge'].signal('SIGCONT');
    await (await roslib()).call(...LIST).catch(() => {});
    await sleep(300);
    expect(stack.probe.all('cmd_vel', since).length, 'only one that it was handling').toBeLessThanOrEqual(1);
    expect(stack.wire.driving(since)).toEqual([]);
  });
});
