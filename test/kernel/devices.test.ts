// The built services, each in its own process on the machine's own Node, between a real kernel's devices.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { BIN, Probe, PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';
import { CanWire, driveFrames, SLCAN_BRIDGE, steerFrames } from '../rigs/can-wire.ts';
import { COMMAND_PERIOD_MS, eventually, PATIENCE, SLOW_CONFIG } from '../rigs/emulation.ts';
import { Hand } from '../rigs/hand.ts';
import { quote, type Job, type Machine } from '../rigs/machine.ts';
import { bundlePortConsole, RemotePort } from '../rigs/remote-port.ts';
import { bootVm, type Vm } from '../rigs/vm.ts';

const RELAY_PORT = 1884;
const HALF_AHEAD = { data: [0.5, 0, -1, -1] };
const scratch = tempDir();
const services = new Map<string, Job>();
let vm: Vm;
let machine: Machine;
let probe: Probe;
let wire: CanWire;

const swervebus = (...args: string[]) =>
  [PRODUCT_NODE, BIN, ...args, '--config', join(scratch, 'rover.yaml')].map(quote).join(' ');

async function start(service: string, variables = ''): Promise<Job> {
  const job = machine.start(
    `echo $$ >/run/${service}.pid; exec env ${variables} ${swervebus('run', service)}`,
  );
  services.set(service, job);
  const ready = eventually(() => expect(job.text).toContain('"message":"ready"'));
  await Promise.race([ready, job.exitCode.then(() => expect.fail(job.text))]);
  return job;
}

/** Gives the exit code. */
async function terminate(service: string): Promise<number> {
  await machine.run(`kill $(cat /run/${service}.pid)`);
  return services.get(service)!.exitCode;
}

const expectSafetyState = (state: object) =>
  expect.poll(() => probe.last('safety/state'), PATIENCE).toMatchObject(state);

/** Lets go of the stick first, as an operator must after the link has been down. */
async function driveAhead(seenOn: CanWire): Promise<void> {
  probe.stopStreams();
  const letGo = probe.stream('swerve', { data: [0, 0, -1, -1] }, COMMAND_PERIOD_MS);
  await probe.next('can_msg', ({ data }) => data.includes('70 CAN_PACKET_SET_RPM 0.0'), PATIENCE.timeout);
  letGo();
  probe.stream('swerve', HALF_AHEAD, COMMAND_PERIOD_MS);
  await seenOn.expectFrames(driveFrames(3000), steerFrames(180));
}

beforeAll(async () => {
  writeFileSync(join(scratch, 'rover.yaml'), JSON.stringify(SLOW_CONFIG));
  bundlePortConsole(scratch);
  vm = await bootVm({ shares: [ROOT, scratch, dirname(PRODUCT_NODE)], ports: [RELAY_PORT] });
  machine = vm.machine;
  await machine.run('ip link add vcan0 type vcan && ip link set vcan0 up');
  wire = new CanWire(machine, 'vcan0');
  await wire.listen();
  for (const service of ['broker', 'gamepad', 'swerve-ik', 'swerve-control']) await start(service);
  await start('can-driver', 'CAN_PORT=socketcan:vcan0');
  // The broker listens on the guest's loopback, where a forwarded port does not reach.
  machine.start(`busybox nc -ll -p ${RELAY_PORT} -e busybox nc 127.0.0.1 1883`);
  await machine.run(`until ss -ltn | grep -q :${RELAY_PORT}; do sleep 0.1; done`);
  probe = await Probe.connect(`mqtt://127.0.0.1:${vm.hostPort(RELAY_PORT)}`);
});

beforeEach(({ onTestFailed }) => {
  onTestFailed(() => services.forEach((job) => console.error(job.lines.slice(-15).join('\n'))));
});
afterEach(() => probe.stopStreams());

afterAll(async () => {
  await probe?.close();
  await vm?.stop();
});

test('the rig serves each of many commands that start at once', async () => {
  const numbers = Array.from({ length: 24 }, (_, index) => String(index));
  expect(await Promise.all(numbers.map((number) => machine.run(`echo ${number}`)))).toEqual(numbers);
});

describe.each([
  { kind: 'uhid', backend: 'hid' },
  { kind: 'uinput', backend: 'evdev' },
] as const)('a $kind pad, plugged in after the start', ({ kind, backend }) => {
  let hand: Hand;
  beforeAll(() => (hand = new Hand(machine, kind, probe)).arm());
  afterAll(() => hand.leave());

  test(`is read through ${backend}`, () => {
    expect(hand.state.backend).toBe(backend);
  });

  test('drives ahead, and strafes', async () => {
    await hand.do('leftY=1');
    await wire.expectFrames(driveFrames(6000), steerFrames(180));
    // Right is 90°, which the drive law folds to −90° backwards: 180 − 90 / 4 at the VESC.
    await hand.do('leftY=0 rightX=1');
    await wire.expectFrames(driveFrames(-6000), steerFrames(157.5));
    await hand.do('rest');
  });

  test('stops the rover when it is unplugged at full speed, and drives again once back and at rest', async () => {
    await hand.do('leftY=1');
    await wire.expectFrames(driveFrames(6000));
    await hand.do('unplug');
    await wire.expectBraked();
    expect(probe.last('swerve').data).toEqual([0, 0, -1, -1]);
    expect(hand.state.state).toBe('none');

    await hand.do('plug');
    await hand.arm();
    await hand.do('leftY=-1');
    await wire.expectFrames(driveFrames(-6000));
    await hand.do('rest');
  });

  test('latches the e-stop with B, and releases it with Menu', async () => {
    await hand.do('leftY=1');
    await wire.expectFrames(driveFrames(6000));
    await hand.do('b=1');
    await expectSafetyState({ estop: true });
    await wire.expectBraked();
    await hand.do('rest');
    await hand.do('menu=1');
    await expectSafetyState({ estop: false });
    await hand.arm();
  });

  test('rumbles on request', async () => {
    const before = hand.printed.length;
    probe.stream('joy/set_feedback', { type: 1, intensity: 0.37 }, COMMAND_PERIOD_MS);
    await expect.poll(() => hand.printed.slice(before), PATIENCE).toContain('rumble 0.37 0.37');
  });
});

describe('the CAN link', () => {
  test('carries a typed-in command, and brakes when it ends', async () => {
    const stop = probe.stream('swerve', HALF_AHEAD, COMMAND_PERIOD_MS);
    await wire.expectFrames(['00000346#00000BB8', '00000447#0ABA9500'], driveFrames(3000));
    stop();
    await wire.expectBraked();
  });

  test.each([
    ['goes down and up', 'ip link set vcan0 down', 'ip link set vcan0 up'],
    ['is unplugged and plugged in', 'ip link delete vcan0', 'ip link add vcan0 type vcan'],
  ])('recovers after it %s', async (_, cut, mend) => {
    await driveAhead(wire);
    const noticed = probe.next('safety/state', (state) => state.stopped && !state.can_up, PATIENCE.timeout);
    await machine.run(cut);
    expect((await noticed).json.reason).toContain('vcan0');

    await machine.run(mend);
    await expectSafetyState({ can_up: true });
    await wire.listen();
    await driveAhead(wire);
  });

  test('warns of error frames, and doctor counts them by cause', async () => {
    // Twice a stuff error, and once the controller's receive buffer overflowing.
    const frames = ['20000088#0000040000000000', '20000088#0000040000000000', '20000004#0001000000000000'];
    await machine.run(frames.map((frame) => `cansend vcan0 ${frame}`).join(' && '));
    await expectSafetyState({
      warnings: expect.arrayContaining([expect.stringContaining('frames were garbled')]),
    });
    const doctor = machine.start(swervebus('doctor'));
    await doctor.exitCode;
    expect(doctor.text).toMatch(/on vcan0, frames were garbled \(error frames: 2\)\s+fix: check both 120 Ω/);
    expect(doctor.text).toContain("on vcan0, the adapter's buffer overflowed (error frames: 1)");
  });

  test("brings a VESC's status to the bus", async () => {
    // STATUS of VESC 70: −3000 ERPM, −4.2 A, duty −0.125.
    const sender = machine.start('cangen vcan0 -e -I 946 -L 8 -D FFFFF448FFD6FF83 -g 200 & cat; kill $!');
    onTestFinished(() => sender.endInput());
    await expect
      .poll(() => probe.last('vesc/70/status'), PATIENCE)
      .toMatchObject({ erpm: -3000, motor_current: -4.2, duty: -0.125 });
  });
});

/** Eight VESCs on can1, until the job's input ends: a boot notice each, then status frame 4 with this position. */
function switchMotorsOn(degrees: number): Job {
  const ids = ['46', '47', '48', '49', '4A', '4B', '4C', '4D'];
  const position = (degrees * 50).toString(16).padStart(4, '0');
  const log = (frames: string[]) =>
    `printf '%s\\n' ${frames.map((frame, index) => quote(`(0.${(index * 5).toString().padStart(2, '0')}0000) can1 ${frame}`)).join(' ')}`;
  const boot = log(ids.map((id) => `000039${id}#3630`));
  const status = log(ids.map((id) => `000010${id}#00FA00FA0000${position}`));
  return machine.start(
    `${boot} | canplayer -t; ${status} >/run/status.log; canplayer -I /run/status.log -l i & cat; kill $!`,
  );
}

describe('a CAN controller, as can0', () => {
  beforeAll(async () => {
    await terminate('can-driver');
    // A state folder of its own, or it would remember VESC 70 from above and stop for its silence.
    await start('can-driver', 'SWERVEBUS_STATE_DIR=/run/another-rover');
  });

  test('is named as missing, and brought up at 1 Mbit/s once it is there', async () => {
    await expectSafetyState({ stopped: true, reason: expect.stringContaining('no CAN interface can0') });
    await machine.run('modprobe kvaser_pci && ip link set can1 up type can bitrate 1000000');
    await expectSafetyState({ can_up: true });
    const [link] = JSON.parse(await machine.run('ip -details -json link show can0'));
    expect(link.linkinfo.info_data).toMatchObject({ bittiming: { bitrate: 1_000_000 }, restart_ms: 100 });
  });

  test('a pad whose stick is held through a power cycle of the motors drives only after it is let go', async () => {
    const farEnd = new CanWire(machine, 'can1');
    await farEnd.listen();
    let power = switchMotorsOn(180);
    await probe.next('vesc/77/status', undefined, PATIENCE.timeout);
    const hand = new Hand(machine, 'uinput', probe);
    await hand.arm();
    await expectSafetyState({ reason: '' });
    await hand.do('leftY=1');
    await farEnd.expectFrames(driveFrames(6000), steerFrames(180));

    power.endInput();
    await expectSafetyState({ stopped: true, silent: expect.arrayContaining([70, 77]) });
    await farEnd.expectBraked();
    farEnd.clear();
    // Someone has turned the wheels meanwhile.
    power = switchMotorsOn(200);
    await expectSafetyState({ stopped: false, reason: expect.stringMatching(/^let go of the stick/) });
    await expect.poll(() => farEnd.frames, PATIENCE).toEqual(expect.arrayContaining(steerFrames(200)));
    await expect.poll(() => farEnd.frames.length, PATIENCE).toBeGreaterThan(200);
    expect(
      farEnd.frames.filter((frame) => !/^000002/.test(frame) && !steerFrames(200).includes(frame)),
    ).toEqual([]);

    await hand.do('rest');
    await expectSafetyState({ reason: '' });
    await hand.do('leftY=1');
    await farEnd.expectFrames(driveFrames(6000), steerFrames(180));
    await hand.leave();
    power.endInput();
    await expectSafetyState({ silent: [70, 72, 74, 76, 71, 73, 75, 77] });
    await machine.run(swervebus('vesc', 'forget'));
    farEnd.close();
  });

  test('drives, and brakes on SIGTERM, as a second controller on the wire sees it', async () => {
    const farEnd = new CanWire(machine, 'can1');
    await farEnd.listen();
    await driveAhead(farEnd);
    expect(await terminate('can-driver')).toBe(0);
    await expect.poll(() => farEnd.areBraked(1), PATIENCE).toBe(true);
  });

  test("tries other bit rates and goes back; reads and stores the VESCs' settings", async () => {
    const vesc = async (...args: string[]) => {
      const job = machine.start(swervebus('vesc', ...args));
      return { code: await job.exitCode, text: job.text };
    };
    const driver = await start('can-driver', 'SWERVEBUS_STATE_DIR=/run/new-rover');
    onTestFinished(() => terminate('can-driver').then(() => {}));
    await expectSafetyState({ can_up: true });
    // The emulated wire has no bit rate, so this is tried while no VESC is on it.
    expect(await vesc('scan', '--try-bitrates')).toEqual({
      code: 1,
      text: expect.stringContaining('or at any other usual bit rate'),
    });
    expect(driver.text).toContain('set can0 to 500000 bit/s');
    const [link] = JSON.parse(await machine.run('ip -details -json link show can0'));
    expect(link.linkinfo.info_data.bittiming.bitrate).toBe(1_000_000);

    await start('simulator', 'CAN_PORT=slcan+tcp://127.0.0.1:3333');
    onTestFinished(() => terminate('simulator').then(() => {}));
    await machine.run('ip link set can1 txqueuelen 256');
    const bridge = machine.start(`python3 -c ${quote(SLCAN_BRIDGE)} can1 3333`);
    onTestFinished(() => bridge.endInput());
    await probe.next('vesc/77/status', undefined, PATIENCE.timeout);
    await expectSafetyState({ can_up: true, stopped: false });

    expect((await vesc('scan')).text).toMatch(/^73 +yes +SIM +6\.02 +10000 ms +0 A /m);
    // Firmware 6.02 has the longest block.
    expect(await vesc('apply', '73', '--yes')).toEqual({
      code: 0,
      text: expect.stringContaining('VESC 73: stored and read back'),
    });
  });
});

// can0 is the port's, and can1 stands for the VESCs. The emulated controller never waits for an acknowledgement,
// so a plugged qdisc holds the frames instead.
describe('the SocketCAN port', () => {
  const MOTION = [...driveFrames(3000), ...steerFrames(190)];
  const BRAKE = '00000246#00002710';
  const STATUS = '00000946#0000000000000000';
  const PLUG = 'tc qdisc replace dev can0 root plug limit 1024';
  const UNPLUG = 'tc qdisc change dev can0 root plug release_indefinite';
  let admin: RemotePort;
  let user: RemotePort;
  let farEnd: CanWire;

  const linkOf = async (name: string) =>
    JSON.parse(await machine.run(`ip -details -json link show ${name}`))[0];
  const restarts = (port: RemotePort) => port.said.filter((line) => line.startsWith('log restarted'));

  /** Unplugs the queue, and gives the commands that had waited in it. */
  async function released(): Promise<string[]> {
    const marker = '000002FF#00000000';
    await machine.run(`${UNPLUG} && cansend can0 ${marker}`);
    await expect.poll(() => farEnd.frames, PATIENCE).toContain(marker);
    return farEnd.frames.slice(0, farEnd.frames.indexOf(marker));
  }

  beforeAll(async () => {
    for (const service of ['gamepad', 'swerve-ik', 'swerve-control']) await terminate(service);
    admin = new RemotePort(machine, scratch, { netAdmin: true });
    user = new RemotePort(machine, scratch, { netAdmin: false });
    farEnd = new CanWire(machine, 'can1');
    await machine.run('modprobe -a kvaser_pci sch_plug slcan; ip link set can1 down');
    await machine.run('ip link set can1 up type can bitrate 1000000');
    await farEnd.listen();
  });
  beforeEach(async () => {
    await machine.run(`ip link set can0 down; tc qdisc delete dev can0 root
      ip link set can0 txqueuelen 10 up type can bitrate 1000000`);
    farEnd.clear();
  });
  afterEach(() => Promise.all([admin, user].map((port) => port.do('open none'))));
  afterAll(() => Promise.all([admin.leave(), user.leave()]));

  test('leaves the rate of an interface that is up, warns of it, and lengthens its queue', async () => {
    await admin.do('open can0 500000');
    await admin.becomes(/^up/);
    expect(await linkOf('can0')).toMatchObject({
      txqlen: 64,
      linkinfo: { info_data: { bittiming: { bitrate: 1e6 } } },
    });
    expect(await admin.do('health')).toMatchObject({
      warnings: [expect.stringContaining('can0 runs at 1000000 bit/s, and can.bitrate is 500000')],
      values: { bitrate: 1e6, interface_restarts: 0 },
    });
  });

  test('drops a frame that was decided on long ago', async () => {
    await admin.do('open can0');
    await admin.becomes(/^up/);
    expect(await admin.do(`send ${MOTION[0]} 1500`)).toBe(false);
    expect(await admin.do(`send ${BRAKE}`)).toBe(true);
    await expect.poll(() => farEnd.frames, PATIENCE).toEqual([BRAKE]);
  });

  test('empties a stuck queue with one restart, and sends no motion until the bus is back', async () => {
    await admin.do('open can0');
    await admin.becomes(/^up/);
    await machine.run(PLUG);
    await admin.do(`repeat ${MOTION.join(' ')} ${BRAKE}`);
    await admin.becomes(/^doubt nothing acknowledges/);
    // Longer than the first two pauses between restarts.
    await machine.run('sleep 4');
    expect(restarts(admin)).toHaveLength(1);
    expect(admin.said.filter((line) => line === 'up')).toHaveLength(1);

    await admin.do('repeat');
    expect(new Set(await released())).toEqual(new Set([BRAKE]));
    await admin.becomes(/^up/);
    expect(await admin.do(`send ${MOTION[0]}`)).toBe(true);
  });

  test('purges when the driver asks, and doubts the bus until it hears a frame', async () => {
    await admin.do('open can0');
    await admin.becomes(/^up/);
    await admin.do(`send ${MOTION[0]}`);
    await admin.do('purge');
    await admin.becomes(/^doubt .*asked to/);
    expect(restarts(admin)).toHaveLength(1);
    expect(await admin.do(`send ${MOTION[0]}`)).toBe(false);
    await machine.run(`cansend can1 ${STATUS}`);
    await admin.becomes(/^up/);
    expect(await admin.do(`send ${MOTION[0]}`)).toBe(true);
    expect(admin.said).toContain(`frame ${STATUS}`);
  });

  test('without CAP_NET_ADMIN, says what to run for a short queue, and puts a stop behind what is stuck', async () => {
    await user.do('open can0');
    await user.becomes(/^up/);
    const [advice] = (await user.do('health')).warnings;
    await machine.run(/"sudo (.*)"/.exec(advice)![1]);
    await expect.poll(async () => (await user.do('health')).warnings, PATIENCE).toEqual([]);

    await machine.run(PLUG);
    await user.do(`repeat ${MOTION.join(' ')}`);
    await user.becomes(/^doubt nothing acknowledges/);
    expect(user.said).toContainEqual(
      expect.stringMatching(/"ip link set can0 down" failed: .*not permitted/),
    );
    // Hearing the VESCs is not enough while nothing leaves.
    await machine.run(`cansend can1 ${STATUS}`);
    await user.becomes(/^down can0 hears frames and sends none/);

    await user.do('repeat');
    const waited = await released();
    expect(waited).toEqual(expect.arrayContaining(MOTION));
    expect(waited.slice(-8).toSorted()).toEqual(
      MOTION.map((frame) => `000001${frame.slice(6, 8)}#00000000`).toSorted(),
    );
    await user.becomes(/^up/);
  });

  test("gives a serial CANable advice that works, and the kernel's reason for a rate that it refuses", async () => {
    // N_SLCAN is line discipline 17, which slcand sets. The driver waits until its commands have been read.
    const attach = `import fcntl, os, select, struct, termios
adapter, tty = os.openpty()
fcntl.ioctl(tty, termios.TIOCSETD, struct.pack("i", 17))
while 0 not in select.select([0, adapter], [], [])[0]: os.read(adapter, 4096)`;
    const adapter = machine.start(
      `mkdir /dev/pts; mount -t devpts pts /dev/pts; python3 -c ${quote(attach)}`,
    );
    onTestFinished(() => adapter.endInput());
    await admin.do('open can2 3000000');
    await admin.becomes(/^down can2 does not take 3000000 bit\/s.*ip said ".+"/);
    await admin.do('open none');

    await user.do('open can2');
    const advice = await user.becomes(/^down can2 is down/);
    await machine.run(/"sudo (.*)"/.exec(advice)![1]);
    await user.becomes(/^up/);
    expect(await user.do('health')).toMatchObject({
      warnings: [],
      values: { bitrate: 1e6, tx_queue_length: 64 },
    });

    await user.do('open none');
    await machine.run('ip link set can2 down');
    await admin.do('open can2');
    await admin.becomes(/^up/);
    expect(admin.said).toContainEqual(expect.stringContaining('does not restart itself after bus-off'));
  });

  test('restarts a controller that reports bus-off and keeps its carrier, as gs_usb does', async () => {
    await admin.do('open vcan0');
    await admin.becomes(/^up/);
    await machine.run('cansend vcan0 20000040#0000000000000000');
    await admin.becomes(/^doubt/);
    expect(admin.said).toContainEqual(expect.stringMatching(/^down vcan0 is bus-off/));
    expect(restarts(admin)).toEqual(['log restarted vcan0, because it is bus-off']);
    expect((await admin.do('health')).values).toMatchObject({ error_frames: 1, errors_bus_off: 1 });
  });
});
