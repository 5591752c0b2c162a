// Several pads, found and read as real ones are. The actor's clock is virtual, so a hold takes no time.
import { execFileSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { memoryStore, OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inputEvent } from '../../../test/rigs/virtual-pad-controls.ts';
import { FifoPad, writeInputDevice } from '../../../test/rigs/virtual-pad-fifo.ts';
import { gamepadActor } from './actor.ts';
import { hotplug } from './devices/hotplug.ts';

const TAKEOVER = { lb: 1, rb: 1, view: 1 };
const WHAT_TO_PRESS = expect.stringContaining('hold LB, RB and View for 2 s');

/** Two pads of one model. Their names, which the choice does not go by, show the test which is which. */
function bench(driveOptions = {}, armOptions = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'pads-'));
  const drive = new FifoPad(dir, { name: 'drive', ...driveOptions });
  const arm = new FifoPad(dir, { name: 'arm', number: 1, ...armOptions });
  const sent = [];
  const all = (topic) => sent.filter(({ name }) => name === topic).map(({ json }) => json);
  const store = memoryStore();
  let [bus, actor, reports] = [undefined, undefined, 0];
  onTestFinished(async () => {
    await actor.stop();
    for (const pad of [drive, arm]) pad.unplug();
    rmSync(dir, { recursive: true });
  });

  const counting = (listener) => ({
    ...listener,
    onControls: (controls) => (listener.onControls(controls), reports++),
  });
  const rig = {
    dir,
    drive,
    arm,
    store,
    all,
    async start(gamepad = {}) {
      await actor?.stop();
      sent.length = 0;
      const config = makeConfig({ gamepad: { ...drive.config, ...gamepad } });
      const source = (listener, context) =>
        hotplug(config.gamepad)(
          { ...counting(listener), onSpare: (...spare) => counting(listener.onSpare(...spare)) },
          context,
        );
      bus = new OfflineBus(config);
      actor = bus.add(gamepadActor(source, 'one'), {
        store,
        divert: (name, payload) => sent.push({ name, json: payload && JSON.parse(payload) }),
      });
    },
    wait: (ms) => bus.clock.advance(ms),
    status: () => all('gamepad/one/state').at(-1),
    expectStatus: (status) =>
      vi.waitFor(() => (rig.wait(50), expect(rig.status()).toMatchObject(status)), {
        interval: 5,
        timeout: 10_000,
      }),
    /** Does something, and waits until a pad has been heard again. */
    async heard(action) {
      const before = reports;
      action();
      await vi.waitFor(() => expect(reports).toBeGreaterThan(before), { interval: 2, timeout: 10_000 });
    },
    press: (pad, controls) => rig.heard(() => pad.set(controls)),
    async startWithBoth(gamepad) {
      for (const pad of [drive, arm]) pad.plug();
      await rig.start(gamepad);
      await vi.waitFor(() => expect(reports).toBeGreaterThan(1), { interval: 2, timeout: 10_000 });
      rig.wait(50);
    },
    estops: () => all('safety/estop').map(({ data }) => data),
    hasMoved: () => all('swerve').some(({ data }) => data[0] !== 0),
  };
  return rig;
}

describe('the pad that was driving', () => {
  test.each([
    ['its serial number, in another port', { serial: 'd' }, { serial: 'a' }, { port: 9 }],
    ['its port', {}, {}, {}],
    ['its port, where the serial numbers are the same', { serial: '0' }, { serial: '0' }, {}],
    ['its twin having stayed', { port: 1 }, { port: 1 }, {}],
  ])('is waited for, and known by %s', async (_, driveOptions, armOptions, place) => {
    const { drive, arm, ...rig } = bench(driveOptions, armOptions);
    await rig.startWithBoth();
    drive.moveTo({ number: 5, ...place });
    await rig.expectStatus({ state: 'none', message: WHAT_TO_PRESS });
    await rig.press(arm, { leftY: 0.2 });
    await rig.press(arm, { leftY: 1, b: 1 });
    expect([rig.hasMoved(), rig.estops()]).toEqual([false, [true]]);
    drive.plug();
    await rig.expectStatus({ state: 'ready', name: 'drive', spares: ['arm'] });
  });

  test('is remembered across a restart, when the other is plugged in first', async () => {
    const { drive, arm, ...rig } = bench();
    await rig.startWithBoth();
    drive.moveTo({ number: 1 });
    arm.moveTo({ number: 0 }).plug();
    await rig.start();
    await rig.expectStatus({ state: 'none', message: WHAT_TO_PRESS, spares: ['arm'] });
    drive.plug();
    await rig.expectStatus({ state: 'ready', name: 'drive' });
  });

  test.each([
    ['with no serial number, in another port', {}, { port: 9 }],
    ['when its twin has left too', { port: 1 }, {}],
  ])('is not guessed at %s', async (_, armOptions, place) => {
    const { drive, arm, ...rig } = bench({}, armOptions);
    await rig.startWithBoth();
    arm.unplug();
    drive.moveTo({ number: 5, ...place }).plug();
    await rig.expectStatus({ state: 'none', message: WHAT_TO_PRESS, spares: ['drive'] });
  });

  test('is not guessed at when the saved state is damaged', async () => {
    const rig = bench();
    rig.store.save({ version: 1 });
    await rig.startWithBoth();
    await rig.expectStatus({ state: 'none', message: WHAT_TO_PRESS });
  });

  test.each([
    { device_id: 1 },
    { device_name: 'arm' },
    { device_serial: 'a' },
    { device_port: 'usb-0000:00:14.0-2' },
  ])('gives way to the new setting %j', async (setting) => {
    const rig = bench({}, { serial: 'a' });
    await rig.startWithBoth();
    await rig.start(setting);
    await rig.expectStatus({ name: 'arm' });
  });
});

describe('taking over', () => {
  test('takes 2 s, keeps its buttons out of joy, and is remembered', async () => {
    const { drive, arm, ...rig } = bench();
    await rig.startWithBoth();
    await rig.press(arm, TAKEOVER);
    rig.wait(1999);
    expect(rig.status()).toMatchObject({ name: 'drive', message: WHAT_TO_PRESS });
    rig.wait(500);
    expect(rig.status()).toMatchObject({ name: 'arm', state: 'not-at-rest', spares: ['drive'] });
    await rig.heard(() => arm.rest());
    await rig.press(drive, { leftY: 1 });
    expect([rig.hasMoved(), rig.all('joy').some(({ buttons }) => buttons.includes(1))]).toEqual([
      false,
      false,
    ]);
    await rig.press(arm, { leftY: 1 });
    rig.wait(50);
    expect(rig.hasMoved()).toBe(true);
    await rig.start();
    await rig.expectStatus({ name: 'arm' });
  });

  test.each([
    ['with a stick pushed', {}, {}, { leftY: 1 }],
    ['with a fourth button', {}, {}, { a: 1 }],
    ['from a pad that is driving', {}, { leftY: 1 }, {}],
    ['from the pad that the config names', { device_serial: 'd' }, {}, {}],
  ])('does not work %s', async (_, settings, onDrive, onArm) => {
    const { drive, arm, ...rig } = bench({ serial: 'd' });
    await rig.startWithBoth(settings);
    await rig.press(drive, onDrive);
    await rig.press(arm, { ...TAKEOVER, ...onArm });
    rig.wait(5000);
    expect(rig.status().name).toBe('drive');
  });
});

test("only the drive pad releases, and not while another's B is down", async () => {
  const { drive, arm, ...rig } = bench();
  await rig.startWithBoth();
  await rig.press(arm, { menu: 1 });
  rig.wait(2000);
  await rig.press(drive, { menu: 1 });
  await rig.press(arm, { menu: 0, b: 1 });
  rig.wait(2000);
  for (const menu of [0, 1]) await rig.press(drive, { menu });
  rig.wait(2000);
  expect(rig.estops()).toEqual([true]);
  await rig.press(arm, { b: 0 });
  for (const menu of [0, 1]) await rig.press(drive, { menu });
  rig.wait(1000);
  expect(rig.estops()).toEqual([true, false]);
});

test('a pad on the virtual bus, as on the Xbox dongle, counts as wireless', async () => {
  const rig = bench({ model: { bus: 6 } });
  await rig.startWithBoth();
  expect(rig.status().message).toContain('out of range, it drives on for 3 s');
  await rig.press(rig.drive, { leftY: 1 });
  rig.wait(3050);
  expect(rig.status().state).toBe('silent');
});

test('through evdev, a Sony pad stops 250 ms after its motion sensors do', async () => {
  const sony = { bus: 5, vendor: 0x054c, product: 0x0ce6 };
  const rig = bench({ model: sony });
  const sensors = { ...sony, name: 'Motion Sensors', keys: [], axes: [0, 1, 2, 3, 4, 5], properties: [6] };
  writeInputDevice(rig.drive.config.sys_dir, 'virtual/input/input7', 7, sensors);
  await rig.startWithBoth();
  const centred = [0, 1, 3, 4].map((code) => inputEvent(3, code, 128));
  await rig.heard(() => rig.drive.write(Buffer.concat([...centred, inputEvent(0, 0, 0)])));
  const node = join(rig.dir, 'dev/input/event7');
  execFileSync('mkfifo', [node]);
  const fd = openSync(node, constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(fd));

  for (let beats = 0; beats < 3; beats++) {
    await rig.heard(() => writeSync(fd, inputEvent(4, 5, beats)));
    rig.wait(200);
    expect(rig.status().state).toBe('ready');
  }
  rig.wait(100);
  expect(rig.status().state).toBe('silent');
});
