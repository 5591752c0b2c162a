import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeConfig } from '@swervebus/config';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { FifoPad, writeInputDevice } from '../../../../test/rigs/virtual-pad-fifo.ts';
import { hotplug } from './hotplug.ts';
import { explain, listPads, noPadMessage, openChosenPad } from './open.ts';

const HID_DIR = 'uhid/0005:045E:0B13.0001';
let dir;
beforeEach(() => void (dir = mkdtempSync(join(tmpdir(), 'pads-'))));
afterEach(() => rmSync(dir, { recursive: true }));

const settings = (more = {}) => makeConfig({ gamepad: { ...new FifoPad(dir).config, ...more } }).gamepad;

function plug(options) {
  const pad = new FifoPad(dir, options).plug();
  onTestFinished(() => pad.unplug());
  return pad;
}

/** A Bluetooth pad in sysfs, with neither of its nodes in /dev. */
function describeBluetoothPad(driver = 'microsoft') {
  const sys = join(dir, 'sys');
  const keys = [304, 305, 306, 307, 308, 315];
  const device = { name: 'Xbox', bus: 5, vendor: 0x045e, product: 0x0b13, keys, axes: [0, 1, 2, 5, 9, 10] };
  writeInputDevice(sys, `${HID_DIR}/input/input7`, 7, device);
  writeFileSync(
    join(sys, 'devices', HID_DIR, 'uevent'),
    `DRIVER=${driver}\nHID_ID=0005:0000045E:00000B13\nHID_NAME=Xbox\n`,
  );
  mkdirSync(join(sys, 'class/hidraw/hidraw3'), { recursive: true });
  symlinkSync(join(sys, 'devices', HID_DIR), join(sys, 'class/hidraw/hidraw3/device'));
}

test('a wired Xbox pad, which is no HID device, is found; a keyboard and a touchpad are not', async () => {
  const other = { name: 'Other', bus: 3, vendor: 1, product: 1 };
  writeInputDevice(join(dir, 'sys'), 'input1', 1, { ...other, keys: [1, 30, 57], axes: [] });
  writeInputDevice(join(dir, 'sys'), 'input2', 2, { ...other, keys: [272, 330], axes: [0, 1] });
  plug({ number: 9 });
  expect(await listPads(settings())).toMatchObject([{ id: '045e:02ea', wireless: false, backend: 'evdev' }]);
  expect((await listPads(settings({ backend: 'hid' })))[0].problem).toMatch(/the hid back end cannot see it/);
});

test('a pad that both back ends see counts once, and in a container each missing node is explained', async () => {
  describeBluetoothPad();
  const pads = await listPads(settings());
  expect(pads).toMatchObject([
    { wireless: true, paths: [join(dir, 'dev/hidraw3'), join(dir, 'dev/input/event7')] },
  ]);
  expect(pads[0].problem).toMatch(
    /hidraw3 is missing.*event7 is missing \(in a container, bind-mount \/dev\/input/,
  );
});

test('when the hidraw node does not open, the evdev node of the same pad is used', async () => {
  describeBluetoothPad();
  mkdirSync(join(dir, 'dev/input'), { recursive: true });
  writeFileSync(join(dir, 'dev/input/event7'), '');
  expect(await listPads(settings())).toMatchObject([{ backend: 'evdev' }]);
});

test("xpadneo's hidraw node is left alone", async () => {
  describeBluetoothPad('xpadneo');
  expect((await listPads(settings()))[0].paths).toEqual([join(dir, 'dev/input/event7')]);
});

test('device_name wins over device_id, and a miss names what there is', async () => {
  plug({ number: 10, name: 'Second' });
  plug({ number: 2, name: 'First' });
  const nameOf = (more) => openChosenPad(settings(more)).then((pad) => (pad.close(), pad.name));
  expect(await nameOf({ device_id: 1 })).toBe('Second');
  expect(await nameOf({ device_id: 1, device_name: 'First' })).toBe('First');
  await expect(nameOf({ device_name: 'Third' })).rejects.toThrow('there is 0: "First", 1: "Second"');
});

test('a node that comes after its sysfs entry is tried again', async () => {
  const pad = plug();
  renameSync(pad.node, `${pad.node}.late`);
  const heard = [];
  const note = (what) => heard.push(what);
  onTestFinished(hotplug(settings())({ onAbsent: note, onPlugged: note, onControls: note, onGap: note }));
  await expect.poll(() => heard[0]).toMatch(/is missing/);
  renameSync(`${pad.node}.late`, pad.node);
  await expect.poll(() => heard.at(-1), { timeout: 10_000 }).toMatchObject({ held: [] });
});

test('each way of being locked out comes with its fix', () => {
  const failure = (code) => Object.assign(new Error(), { code });
  expect(explain(failure('EACCES'), '/dev/input/event3')).toContain('usermod -aG input');
  expect(explain(failure('EACCES'), '/dev/hidraw3')).toContain('udev rule');
  expect(explain(failure('EPERM'), '/dev/hidraw3')).toContain('device_cgroup_rules');
  expect(noPadMessage('darwin')).toContain('dashboard');
});
