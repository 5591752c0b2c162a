// Three pads of a real kernel on one gamepad service: two of one model on Bluetooth, and one on a cable.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BIN, Probe, PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';
import { eventually, PATIENCE, SLOW_CONFIG } from '../rigs/emulation.ts';
import { Hand } from '../rigs/hand.ts';
import { quote } from '../rigs/machine.ts';
import { bootVm, type Vm } from '../rigs/vm.ts';

const RELAY_PORT = 1884;
const ADDRESS = '02:00:00:00:00:0d';
const USB_PORT = 'usb-0000:00:14.0-2';
const scratch = tempDir();
const config = join(scratch, 'rover.yaml');
let vm: Vm;
let probe: Probe;
let [driver, radio, wired]: Hand[] = [];

const swervebus = (words: string) =>
  `${quote(PRODUCT_NODE)} ${quote(BIN)} ${words} --config ${quote(config)}`;
const expectState = (state: object) => eventually(() => expect(driver.state).toMatchObject(state));
const expectForward = (forward: number) =>
  expect.poll(() => probe.last('swerve')?.data[0], PATIENCE).toBe(forward);

beforeAll(async () => {
  writeFileSync(config, JSON.stringify(SLOW_CONFIG));
  vm = await bootVm({ shares: [ROOT, scratch, dirname(PRODUCT_NODE)], ports: [RELAY_PORT] });
  const { machine } = vm;
  for (const service of ['broker', 'gamepad']) {
    const job = machine.start(swervebus(`run ${service}`));
    await eventually(() => expect(job.text).toContain('"message":"ready"'));
  }
  machine.start(`busybox nc -ll -p ${RELAY_PORT} -e busybox nc 127.0.0.1 1883`);
  await machine.run(`until ss -ltn | grep -q :${RELAY_PORT}; do sleep 0.1; done`);
  probe = await Probe.connect(`mqtt://127.0.0.1:${vm.hostPort(RELAY_PORT)}`);

  await (driver = new Hand(machine, 'uhid', probe, ADDRESS)).arm();
  await (radio = new Hand(machine, 'uhid', probe)).do('rest');
  await (wired = new Hand(machine, 'uinput', probe, USB_PORT)).do('rest');
  await expectState({ spares: [expect.any(String), expect.any(String)] });
});

afterAll(async () => {
  await probe?.close();
  await vm?.stop();
});

test('the serial numbers and the port are those that the kernel was given', async () => {
  expect(JSON.parse(await vm.machine.run(swervebus('gamepads --json')))).toMatchObject([
    { serial: ADDRESS, port: '', backend: 'hid' },
    { serial: '02:00:00:00:00:01', port: '', backend: 'hid' },
    { serial: '', port: USB_PORT, backend: 'evdev' },
  ]);
});

test('while the drive pad is away the others latch the e-stop and do not drive, and it is taken back', async () => {
  await driver.do('unplug');
  await expectState({ state: 'none', message: expect.stringContaining(ADDRESS) });
  const since = performance.now();
  for (const [before, hand] of [radio, wired].entries()) {
    for (const line of ['rest', 'leftY=1', 'b=1', 'rest']) await hand.do(line);
    await expect.poll(() => probe.all('safety/estop', since).length, PATIENCE).toBe(before + 1);
  }
  expect(probe.all('swerve', since)).toEqual([]);

  await driver.do('plug');
  await expectState({ backend: 'hid' });
  await driver.arm();
  await driver.do('leftY=-1');
  await expectForward(-1);
  await driver.do('rest');
  await expectForward(0);
});

test('the wired pad takes over on a press', async () => {
  await eventually(async () => {
    await wired.do('rest');
    await wired.takeOver();
  });
  await expectState({ state: 'ready', backend: 'evdev' });
  await wired.do('leftY=1');
  await expectForward(1);
});
