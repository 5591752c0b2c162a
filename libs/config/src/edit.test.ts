import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editConfig } from './edit.ts';
import { parseConfig } from './load.ts';

const edit = (text, changes) => editConfig(text, 'rover.yaml', changes);

test('only the value changes, and a value that is right already is not written', () => {
  const text = 'drive:\n  width:   0.60   # measured by Ana\n  length: 0.930\n';
  expect(edit(text, { 'drive.width': 0.62, 'drive.length': 0.93, 'drive.gear_ratio': 6 })).toBe(
    text.replace('0.60', '0.62'),
  );
});

test.each([
  ['', 'drive:\n  modules:\n    FL:\n      center: 170\n'],
  ['# ours', '# ours\ndrive:\n  modules:\n    FL:\n      center: 170\n'],
  ['drive: # later\n', 'drive: { modules: { FL: { center: 170 } } } # later\n'],
  ['drive.modules.FL: { steer_id: 9 } # new\n', 'drive.modules.FL: { steer_id: 9, center: 170 } # new\n'],
  ['drive.modules.FL.center: 171\n', 'drive.modules.FL.center: 170\n'],
  ['drive: {}\n', 'drive: { modules: { FL: { center: 170 } } }\n'],
  [
    'drive:\r\n  width: 1 # m\r\n\r\n# next\r\nnamespace: a',
    'drive:\r\n  width: 1 # m\r\n  modules:\r\n    FL:\r\n      center: 170\r\n\r\n# next\r\nnamespace: a',
  ],
])('a key is added to %j', (text, expected) => {
  expect(edit(text, { 'drive.modules.FL.center': 170 })).toBe(expected);
});

test('a key that is commented out is set just below', () => {
  const text = 'drive:\n  length: 1\n  # width: 0.6 # m\n  max_rpm: 5000\n';
  expect(edit(text, { 'drive.width': 0.5 })).toBe(text.replace('# m\n', '# m\n  width: 0.5\n'));
});

test('a list that the file lacks is written whole', () => {
  const text = edit('drive: { type: differential }', { 'drive.differential.left.0.drive_id': 5 });
  expect(parseConfig(text, '').config.drive.differential.left).toEqual([
    { joint: 'left_wheel_joint', drive_id: 5, invert_drive: false },
  ]);
});

test('a change that would reach other keys, or make a bad config, is refused', () => {
  expect(() => edit('drive: { width: &w 1, length: *w }', { 'drive.width': 2 })).toThrow(/anchor/);
  expect(() => edit('drive: { width: &w 1, length: *w }', { 'drive.length': 2 })).toThrow(/alias/);
  expect(() => edit('', { 'drive.modules.FL.drive_id': 72 })).toThrow(/its own id/);
});

test('any changes to the shipped config are read back, with every comment kept', () => {
  const text = readFileSync('config/rover.yaml', 'utf8');
  const size = fc.integer({ min: 1, max: 999 }).map((mm) => mm / 1000);
  const changes = fc.record(
    {
      'drive.wheel_radius': size,
      'drive.width': size,
      'drive.modules.BR.invert_drive': fc.boolean(),
      'drive.modules.FL.center': fc.integer({ min: 45, max: 315 }),
      'odometry.use_imu': fc.boolean(),
    },
    { requiredKeys: [] },
  );
  const keepsAll = (asked) => {
    const edited = edit(text, asked);
    const { config } = parseConfig(edited, '');
    for (const [name, value] of Object.entries(asked)) expect(config).toHaveProperty(name, value);
    expect(edited.match(/#.*/g)).toEqual(text.match(/#.*/g));
  };
  fc.assert(fc.property(changes, keepsAll), { seed: 1, numRuns: 20 });
});
