// One engine and one rover for the whole file, as each start takes minutes under emulation. The tests run in
// the order of a deployment's life.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Probe, tempDir } from '../harness/index.ts';
import { recordsIn } from '../harness/mcap.ts';
import { CanWire, driveFrames, steerFrames } from '../rigs/can-wire.ts';
import { startEngine, type Engine } from '../rigs/docker-engine.ts';
import { COMMAND_PERIOD_MS, eventually, PATIENCE } from '../rigs/emulation.ts';
import { Hand } from '../rigs/hand.ts';
import { exec } from '../rigs/host.ts';
import { Deployment } from './deployment.ts';
import { writeConfigFolder } from './fixtures.ts';

const PORT = { mqtt: 1883, page: 8080, websocket: 9001 };
const PROJECT = 'swervebus-test';
const CAN = 'vcan0';
const DRIVING = ['broker', 'swerve-ik', 'swerve-control', 'can-driver'];
const OTHERS = ['gamepad', 'teleop', 'odometry', 'ros2-bridge', 'dashboard', 'recorder', 'setup'];

let engine: Engine;
let variables: Record<string, string>;
let rover: Deployment;
let probe: Probe;
let wire: CanWire;

const driveAhead = () => probe.stream('swerve', { data: [0.5, 0, -1, -1] }, COMMAND_PERIOD_MS);
const next = (topic: string, check?: Parameters<Probe['next']>[1]) =>
  probe.next(topic, check, PATIENCE.timeout);
const serviceOf = (container: { Config: { Labels: Record<string, string> } }) =>
  container.Config.Labels['com.docker.compose.service'];

/** The presence of each running instance of a service. */
function online(service: string): { topic: string; active: boolean }[] {
  const statuses = probe.heard.filter(({ topic }) => topic.startsWith(`status/${service}/`));
  return [...new Map(statuses.map(({ topic, json }) => [topic, json]))]
    .filter(([, presence]) => presence?.online)
    .map(([topic, { active }]) => ({ topic, active }));
}

/** The image's health check, which rejects with its reason. */
const checkHealth = (service: string) => rover.compose('exec', '-T', service, 'healthy');

async function expectLog(service: string, text: string): Promise<void> {
  await eventually(async () => expect(await rover.logs(service)).toContain(text), 3000);
}

async function expectSafetyState(state: object): Promise<void> {
  await eventually(() => expect(probe.last('safety/state')).toMatchObject(state));
}

function plugIn(kind: 'uhid' | 'uinput'): Hand {
  const hand = new Hand(engine.machine, kind, probe);
  onTestFinished(() => hand.leave(), PATIENCE.timeout);
  return hand;
}

beforeAll(async () => {
  const scratch = tempDir();
  const configFolder = writeConfigFolder(scratch);
  engine = await startEngine(scratch, Object.values(PORT));
  variables = {
    CONFIG_DIR: configFolder,
    CONFIG_FILE: 'rover.yaml',
    CAN_PORT: `socketcan:${CAN}`,
    LISTEN_ADDRESS: engine.address,
    ROS_DOMAIN_ID: '87',
    MANAGER_URDF: 'robot.urdf',
    MANAGER_PARAMS: 'controllers.yaml',
  };
  wire = new CanWire(engine.machine, CAN);
  rover = new Deployment(PROJECT, ['docker-compose.yml'], variables);
  await rover.up();
  await expectLog('broker', '"message":"ready"');
  const login = JSON.parse(await rover.swervebus('login', '--json'));
  probe = await Probe.connect(`mqtt://127.0.0.1:${engine.hostPort(PORT.mqtt)}`, 'rover', {
    username: login.username,
    password: login.password,
    reconnectPeriod: 1000,
  });
});

beforeEach(({ onTestFailed }) => {
  onTestFailed(async () => console.error(await rover.compose('logs', '--tail', '12')), PATIENCE.timeout);
});
afterEach(() => probe.stopStreams());

afterAll(async () => {
  wire?.close();
  await probe?.close();
  await rover?.down();
  await engine?.machine.run(`ip link delete ${CAN} || true`);
  await engine?.stop();
});

describe('the first start', () => {
  test('says that the CAN interface is missing, is unhealthy for it, and keeps trying', async () => {
    await expectSafetyState({ can_up: false });
    await expectLog('can-driver', `there is no CAN interface ${CAN}`);
    await expect(checkHealth('can-driver')).rejects.toThrow('or its device');

    // It arrives down, as an adapter does. Only the container brings it up.
    await engine.machine.run(`ip link add ${CAN} type vcan`);
    await expectSafetyState({ can_up: true });
    await wire.listen();
  });

  test('makes every service healthy, and shows its presence', async () => {
    for (const service of [...DRIVING, ...OTHERS]) {
      await eventually(() => expect(online(service), service).toHaveLength(1));
      await eventually(() => checkHealth(service), 3000);
    }
    await eventually(async () => {
      const [{ State }] = await rover.inspect('can-driver');
      expect(State.Health.Status).toBe('healthy');
    }, 3000);
  });

  test('gives each container only what it needs', async () => {
    const containers = await rover.inspect();
    expect(containers).toHaveLength(DRIVING.length + OTHERS.length);
    for (const container of containers) {
      const service = serviceOf(container)!;
      expect(container.HostConfig, service).toMatchObject({
        Privileged: false,
        ReadonlyRootfs: true,
        CapDrop: ['ALL'],
        CapAdd:
          service === 'can-driver'
            ? [expect.stringContaining('NET_ADMIN')]
            : service === 'setup'
              ? [expect.stringContaining('CHOWN'), expect.stringContaining('DAC_OVERRIDE')]
              : null,
        DeviceCgroupRules: service === 'gamepad' ? ['c 13:* rw'] : null,
        RestartPolicy: { Name: 'unless-stopped' },
        LogConfig: { Config: { 'max-size': '10m' } },
      });
    }
  });

  test("keeps other services' logins from a container, even one that runs as root", async () => {
    const search = 'find /run /var/lib/swervebus -name "login*.json" -exec cat {} +';
    const found = await rover.compose('exec', '-T', 'gamepad', 'sh', '-c', search);
    expect(JSON.parse(found).username).toBe('gamepad');
  });

  test('lets a stranger watch, but not drive', async () => {
    const stranger = await Probe.connect(`mqtt://127.0.0.1:${engine.hostPort(PORT.mqtt)}`);
    onTestFinished(() => stranger.close());
    await eventually(() => expect(stranger.last('safety/state')).toBeDefined());
    stranger.publish('swerve', { data: [1, 0, -1, -1] });
    await expectLog('broker', String.raw`writing \"rover/swerve\" needs a login`);
    expect(probe.all('swerve').filter(({ json }) => json.data[0] !== 0)).toEqual([]);
  });
});

describe('each service does its job', () => {
  test('a command becomes frames on the CAN interface, and odometry', async () => {
    driveAhead();
    await wire.expectFrames(['00000346#00000BB8'], driveFrames(3000), steerFrames(180));
    // 3000 ERPM / 7 pole pairs / 6 gearing on a wheel of 0.1 m. With no VESC to hear, it goes by the command.
    const speed = (3000 / 7 / 6 / 60) * 2 * Math.PI * 0.1;
    await next('odom', ({ twist }) => Math.abs(twist.twist.linear.x - speed) < 0.01);
    probe.stopStreams();
    await wire.expectBraked();
  });

  test('a pad that is plugged in after the start drives, and stops when it is pulled', async () => {
    const hand = plugIn('uinput');
    await hand.arm();
    await hand.do('leftY=1');
    await wire.expectFrames(driveFrames(6000));
    await hand.do('unplug');
    await wire.expectBraked();
  });

  test('the dashboard serves its page, and the page can reach the bus', async () => {
    const origin = `http://127.0.0.1:${engine.hostPort(PORT.page)}`;
    expect(await (await fetch(origin)).text()).toContain('page.js');
    expect((await fetch(`${origin}/page.js`)).status).toBe(200);
    const settings = await (await fetch(`${origin}/settings.json`)).json();
    expect(settings).toMatchObject({ loginNeeded: true, mqtt: { port: PORT.websocket } });

    const page = await connectAsync(`ws://127.0.0.1:${engine.hostPort(PORT.websocket)}`, {
      wsOptions: { origin },
    });
    onTestFinished(() => page.endAsync(true));
    const heard = new Promise<Buffer>((resolve) => page.once('message', (_, payload) => resolve(payload)));
    await page.subscribeAsync('rover/safety/state');
    expect(JSON.parse(String(await heard))).toMatchObject({ estop: false });
  });

  test('the recorder has kept the drive', async () => {
    const folder = tempDir();
    await rover.compose('cp', 'recorder:/var/lib/swervebus/recordings/rover/.', folder);
    const recorded: string[] = [];
    for (const file of readdirSync(folder).filter((name) => name.endsWith('.mcap'))) {
      for (const record of recordsIn(join(folder, file))) {
        if (record.type === 'Message') recorded.push(Buffer.from(record.data).toString());
      }
    }
    expect(recorded.some((text) => text.includes('70 CAN_PACKET_SET_RPM 3000.0 float'))).toBe(true);
  });

  test('the ROS 2 bridge has joined its DDS domain', async () => {
    await expectLog('ros2-bridge', 'joined ROS domain 87');
    // RTPS gives the first participant of domain d the discovery port 7400 + 250 d + 10.
    expect(await engine.machine.run('ss --udp --listening --numeric')).toContain(':29160 ');
  });

  test('the image expands xacro', async () => {
    const robot =
      '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro"><link name="l${6 * 7}"/></robot>';
    const script = 'echo "$0" > /tmp/r.xacro && swervebus check /tmp/r.xacro';
    expect(JSON.parse(await rover.compose('exec', '-T', 'broker', 'sh', '-c', script, robot)).root).toBe(
      'l42',
    );
  });

  test('the controller manager starts under its profile, and runs a controller', async () => {
    await rover.up(['controller-manager']);
    await eventually(() => expect(online('controller-manager')).toHaveLength(1));
    await rover.swervebus('spawner', 'joint_state_broadcaster');
    const { json } = await next('joint_states', ({ name }) => name.includes('turntable_joint'));
    expect(json.position).toEqual([0.25]);
    await rover.compose('rm', '--stop', '--force', 'controller-manager');
  });
});

describe('when containers die', () => {
  /** As a crash does. Docker takes its own `kill` for a wish to keep the container stopped. */
  async function crash(service: string): Promise<void> {
    const [{ State }] = await rover.inspect(service);
    await engine.machine.run(`kill -KILL ${State.Pid}`);
  }

  test('the rover drives on without any of those that are not in its path', async () => {
    driveAhead();
    for (const service of OTHERS) {
      await rover.compose('kill', service);
      await eventually(() => expect(online(service), service).toEqual([]));
      await wire.expectFrames(driveFrames(3000));
    }
  });

  test.each(['swerve-ik', 'swerve-control', 'broker'])(
    'it brakes without %s, and drives when it is back',
    async (service) => {
      driveAhead();
      await wire.expectFrames(driveFrames(3000));
      await rover.compose('kill', service);
      await wire.expectBraked();
      await rover.compose('start', service);
      await wire.expectFrames(driveFrames(3000));
    },
  );

  test('Docker restarts a crashed CAN driver and broker, and the e-stop is still latched', async () => {
    driveAhead();
    probe.publish('safety/estop', { data: true });
    await expectSafetyState({ estop: true });
    await wire.expectBraked();
    const [before] = online('can-driver');
    await crash('can-driver');
    await crash('broker');
    probe.heard = [];
    await eventually(() =>
      expect(online('can-driver')).toEqual([{ topic: expect.any(String), active: true }]),
    );
    expect(online('can-driver')).not.toContainEqual(before);
    await expectSafetyState({ estop: true });
    await wire.expectBraked();

    probe.stream('safety/estop', { data: false }, COMMAND_PERIOD_MS);
    await wire.expectFrames(driveFrames(3000));
  });

  test('of two swerve-ik only one speaks, and the other takes over', async () => {
    await rover.compose('up', '--detach', '--no-recreate', '--scale', 'swerve-ik=2', 'swerve-ik');
    await eventually(() => expect(online('swerve-ik')).toHaveLength(2));
    expect(online('swerve-ik').filter(({ active }) => active)).toHaveLength(1);

    const since = performance.now();
    driveAhead();
    await eventually(() => expect(probe.all('swerve_FL', since).length).toBeGreaterThan(5));
    const sources = () => new Set(probe.all('swerve_FL', since).map(({ json }) => json.meta.source));
    expect(sources().size).toBe(1);

    // The container that was there first is the active one.
    await exec(['docker', 'kill', `${PROJECT}-swerve-ik-1`]);
    await eventually(() => expect(sources().size).toBe(2));
    await wire.expectFrames(driveFrames(3000));
    await exec(['docker', 'rm', `${PROJECT}-swerve-ik-1`]);
  });
});

describe('the network', () => {
  const listeners = () => engine.machine.run('ss --tcp --listening --numeric');
  const restartWith = async (LISTEN_ADDRESS: string) => {
    rover = new Deployment(PROJECT, ['docker-compose.yml'], { ...variables, LISTEN_ADDRESS });
    await rover.up(['broker']);
    await rover.compose('up', '--detach', 'dashboard');
  };

  // Only a virtual machine's addresses are the test's to change, and to listen on.
  beforeEach(({ skip }) => skip(engine.address === '127.0.0.1'));

  test('may come after Docker: the services work meanwhile, and the ports open with the address', async () => {
    const late = '10.0.2.77';
    await restartWith(late);
    await expectLog('broker', `mqtt://${late}:1883 opens once this computer has that address`);
    await rover.swervebus('estop');
    await wire.expectBraked();
    await rover.swervebus('estop', '--release');

    await engine.machine.run(`ip address add ${late}/24 dev eth0`);
    for (const port of Object.values(PORT))
      await eventually(async () => expect(await listeners()).toContain(`${late}:${port} `), 3000);
    expect(await listeners()).not.toMatch(/(0\.0\.0\.0|\*):(1883|9001|8080) /);
  });

  test('gets published ports when no address is set', async () => {
    await restartWith('');
    for (const { HostConfig } of await rover.inspect('broker', 'dashboard'))
      expect(HostConfig.NetworkMode).toBe('bridge');
    await eventually(
      async () => expect((await fetch(`http://127.0.0.1:${engine.hostPort(PORT.page)}`)).ok).toBe(true),
      3000,
    );
    await next('diagnostics');
  });
});

describe('the other Compose files', () => {
  test("a base station's pad drives the rover, with the login that the broker prints", async () => {
    const { password } = JSON.parse(await rover.swervebus('login', 'show', 'gamepad', '--json'));
    const station = new Deployment(`${PROJECT}-station`, ['docker-compose.base-station.yml'], {
      ...variables,
      ROVER_URL: `mqtt://gamepad:${password}@${engine.address}`,
    });
    onTestFinished(() => station.down(), PATIENCE.timeout);
    await station.up();
    const hand = plugIn('uhid');
    await hand.arm();
    // This container has no hidraw, so the Bluetooth pad is read through its evdev node.
    expect(hand.state.backend).toBe('evdev');
    await hand.do('leftY=1');
    await wire.expectFrames(driveFrames(6000));
  });

  test('a hidraw pad drives the simulated rover through teleop', async () => {
    const files = ['docker-compose.yml', 'docker-compose.sim.yml', 'docker-compose.hidraw.yml'];
    const HIDRAW_MAJOR = /(\d+) hidraw/.exec(await engine.machine.run('cat /proc/devices'))![1]!;
    rover = new Deployment(PROJECT, files, { ...variables, CONFIG_FILE: 'teleop.yaml', HIDRAW_MAJOR });
    await rover.up(['simulator', 'can-driver', 'gamepad', 'teleop', 'odometry']);
    await next('vesc/70/status');
    await next('odom');

    const hand = plugIn('uhid');
    await hand.arm();
    expect(hand.state.backend).toBe('hid');
    wire.clear();
    const start = probe.last('odom').pose.pose.position.x;
    await hand.do('rb=1 leftY=1');
    await next('cmd_vel', ({ linear }) => linear.x === 0.5);
    await next('sim/pose', ({ pose }) => pose.pose.position.x > 0.5);
    await next('odom', ({ pose }) => pose.pose.position.x > start + 0.5);
    expect(wire.frames, 'frames on the real interface').toEqual([]);
  });

  test("doctor, in the broker's container, reaches each simulated VESC and fails its long time-out", async () => {
    await expect(rover.swervebus('doctor')).rejects.toThrow(
      /VESC 70, 71, 72, 73, 74, 75, 76, 77 answer a ping\nFAIL +settings .*is long \(10000 ms\)/,
    );
  });

  test("the VESCs' settings are read and stored from the broker's container", async () => {
    expect(await rover.swervebus('vesc', 'scan')).toMatch(/^70 +yes +SIM +6\.05 /m);
    expect(await rover.swervebus('vesc', 'apply', '70', '--yes')).toContain('VESC 70: stored and read back');
  });
});
