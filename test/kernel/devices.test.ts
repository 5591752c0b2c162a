// The built services, each in its own process on the machine's own Node, between a real kernel's devices.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { BIN, Probe, PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';
import { CanWire, driveFrames, steerFrames } from '../rigs/can-wire.ts';
import { COMMAND_PERIOD_MS, eventually, PATIENCE, SLOW_CONFIG } from '../rigs/emulation.ts';
import { Hand } from '../rigs/hand.ts';
import { quote, type Job, type Machine } from '../rigs/machine.ts';
import { bootVm, type Vm } from '../rigs/vm.ts';

const RELAY_PORT = 1884;
const HALF_AHEAD = { data: [0.5, 0, -1, -1] };
const scratch = tempDir();
const services = new Map<string, Job>();
let vm: Vm;
let machine: Machine;
let probe: Probe;
let wire: CanWire;

async function start(service: string, variables = ''): Promise<Job> {
  const command = [PRODUCT_NODE, BIN, 'run', service, '--config', join(scratch, 'rover.yaml')];
  const job = machine.start(
    `echo $$ >/run/${service}.pid; exec env ${variables} ${command.map(quote).join(' ')}`,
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

beforeAll(async () => {
  writeFileSync(join(scratch, 'rover.yaml'), JSON.stringify(SLOW_CONFIG));
  vm = await bootVm({ shares: [ROOT, scratch, dirname(PRODUCT_NODE)], ports: [RELAY_PORT] });
  machine = vm.machine;
  await machine.run('ip link add vcan0 type vcan && ip link set vcan0 up');
  wire = new CanWire(machine, 'vcan0');
  await wire.listen();
  await Promise.all([
    ...['broker', 'gamepad', 'swerve-ik', 'swerve-control'].map((service) => start(service)),
    start('can-driver', 'CAN_PORT=socketcan:vcan0'),
  ]);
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
    probe.stream('swerve', HALF_AHEAD, COMMAND_PERIOD_MS);
    await wire.expectFrames(driveFrames(3000));
    const noticed = probe.next('safety/state', (state) => state.stopped && !state.can_up, PATIENCE.timeout);
    await machine.run(cut);
    expect((await noticed).json.reason).toContain('vcan0');

    await machine.run(mend);
    await expectSafetyState({ can_up: true });
    await wire.listen();
    await wire.expectFrames(driveFrames(3000));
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

describe('a CAN controller, as can0', () => {
  beforeAll(async () => {
    await terminate('can-driver');
    await start('can-driver');
  });

  test('is named as missing, and brought up at 1 Mbit/s once it is there', async () => {
    await expectSafetyState({ stopped: true, reason: expect.stringContaining('no CAN interface can0') });
    await machine.run('modprobe kvaser_pci && ip link set can1 up type can bitrate 1000000');
    await expectSafetyState({ can_up: true });
    const [link] = JSON.parse(await machine.run('ip -details -json link show can0'));
    expect(link.linkinfo.info_data).toMatchObject({ bittiming: { bitrate: 1_000_000 }, restart_ms: 100 });
  });

  test('drives, and brakes on SIGTERM, as a second controller on the wire sees it', async () => {
    const farEnd = new CanWire(machine, 'can1');
    await farEnd.listen();
    probe.stream('swerve', HALF_AHEAD, COMMAND_PERIOD_MS);
    await farEnd.expectFrames(driveFrames(3000), steerFrames(180));
    expect(await terminate('can-driver')).toBe(0);
    await expect.poll(() => farEnd.areBraked(1), PATIENCE).toBe(true);
  });
});
