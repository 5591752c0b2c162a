import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import {
  FileError,
  formatProblem,
  makeConfig,
  parseConfig,
  placeholdersOf,
  readConfig,
  resolvePath,
} from './index.ts';

const dir = mkdtempSync(join(tmpdir(), 'swervebus-config-'));
afterAll(() => rmSync(dir, { recursive: true }));

function saved(bytes: Buffer | string) {
  writeFileSync(join(dir, 'saved.yaml'), bytes);
  return join(dir, 'saved.yaml');
}

function errorsOf(text: string): string[] {
  try {
    parseConfig(text, 'f');
  } catch (error) {
    if (error instanceof FileError) return error.problems.map(formatProblem);
    throw error;
  }
  return [];
}

test("the rover's file holds the defaults, and leaves the placeholders unset", () => {
  const loaded = readConfig(join(import.meta.dirname, '../../../config/rover.yaml'));
  expect(loaded.config).toEqual(makeConfig());
  expect(loaded.warnings).toEqual([]);
  expect(placeholdersOf(loaded)).toEqual(['drive.wheel_radius', 'drive.gear_ratio', 'drive.pole_pairs']);
});

test('a placeholder counts as set even at its default', () => {
  const loaded = parseConfig('drive.gear_ratio: 6\ndrive: {pole_pairs: 7}', 'f');
  expect(placeholdersOf(loaded)).toEqual(['drive.wheel_radius']);
});

test('every error comes at once, in the order of the lines', () => {
  const text = `drive:
  lenght: 1
  width: -1
  modules:
    FL: { drive_id: 73 }
safety:
  brake_current: 50
  limp_home: maybe
wheel_radius: 0.1`;
  expect(errorsOf(text)).toEqual([
    'f:2: drive.lenght: unknown key; did you mean "length"?',
    'f:3: drive.width: must be more than 0 (found -1)',
    expect.stringMatching(/^f:5: drive.modules.FL.drive_id: .*FR.steer_id are both 73/),
    'f:7: safety.brake_current: brake_current (50) must not be above max_brake_current (40)',
    'f:8: safety.limp_home: must be true or false (found "maybe")',
    'f:9: wheel_radius: unknown key; did you mean "drive.wheel_radius"?',
  ]);
});

test.each([
  ['drive: {type: Swerve}', /did you mean "swerve"/],
  ['drive: {maxRpm: 1}', /did you mean "max_rpm"/],
  ['safety: {command_timeout: 1}', /did you mean "command_timeout_ms"/],
  ['drive:\n  length: 0,93', /f:2: drive.length: .*decimal point/],
  ['drive: {length: 1,25}', /"25" has no value; write numbers with a point/],
  ['drive:\n  length: 93 cm', /no comma or unit/],
  ['drive:\n  length:', /f:2: drive.length: must be a number \(found nothing\)/],
  ['drive:\n  length: .inf', /drive.length: must be a number/],
  ['drive:\n  length:0.9', /a colon and a space/],
  ['drive:\n  length: 1\n\twidth: 2', /^f:3: .*spaces, not tabs/],
  ['```yaml\ndrive: {}\n```', /^f:1: .*remove the ```/],
  ['drive: {}\n---\nsafety: {}', /^f:2: a second YAML document/],
  ['drive:\n  length: 1\ndrive.length: 2', /f:3: drive.length: is 2 here but 1 on line 2/],
  ['- 1', /expected lines of "key: value"/],
  ['drive: *other', /no anchor "&other"/],
  ['drive: !include other.yaml', /!include/],
  ['__proto__.polluted: 1', /cannot be a key/],
  ['constructor: 1', /constructor: unknown key/],
  ['joy_node: {ros__parameters: {a: 1}}', /this is a ROS parameter file/],
  ['can:\n  motors:\n    - name: elbow', /f:3: can.motors\[0\].id: is missing/],
  ['can.motors: [{id: 255}]', /under 255/],
  ['can.motors: [{id: 71}]', /FL.steer_id and can.motors\[0\].id are both 71/],
  ['can.host_id: 70', /f:1: can.host_id: .* are both 70/],
  ['drive.modules.FL.feedback_id: 73', /its own position feedback/],
  ['can.motors: [{id: 80, min_position: 9, max_position: 8}]', /min_position \(9\) must not be above/],
  ['drive.steering.center: 100', /drive.steering.center: center \(100\) must lie between/],
  ['drive.steering.travel_deg: 181', /travel_deg: .*45.25 either side of 180/],
  ['drive.steering.ratio: 1', /drive.steering.ratio: .*outside the safe range/],
  ['drive: {type: differential, differential.left: [{joint: l, drive_id: 72}]}', /are both 72/],
  ['"\\e[2J": 1', /^f:1: \\u001b\[2J: unknown key/],
])('%j is refused with its cause', (text, cause) => {
  expect(errorsOf(text)).toEqual([expect.stringMatching(cause)]);
});

test.each([
  'drive.steering.travel_deg: 180',
  'drive.modules.FL.feedback_id: 70',
  '{drive.type: differential, can.motors: [{id: 71}]}',
  'drive:\nsafety:\n  # limp_home: true\ncan:\n  motors:',
  '---\ndrive: {}\n---\n',
])('%j is accepted', (text) => {
  expect(errorsOf(text)).toEqual([]);
});

test('a clash is not invented from the default of a key that is wrong', () => {
  expect(errorsOf('drive.modules: {FL.drive_id: x, FR.drive_id: 70}')).toHaveLength(1);
  expect(errorsOf('drive: {type: diferential, modules.FL.drive_id: 72}')).toHaveLength(1);
});

test('repeated sections merge with a warning, and dotted keys without', () => {
  const { config, warnings } = parseConfig('drive:\n  length: 1\ndrive:\n  width: 2\ndrive.max_rpm: 3', 'f');
  expect(config.drive).toMatchObject({ length: 1, width: 2, max_rpm: 3 });
  expect(warnings.map(formatProblem)).toEqual(['f:3: drive: is also on line 1; the two were merged']);
});

test('a value is read as the type that its key has', () => {
  const { config } = parseConfig('namespace: 007\ndrive.length: "1.5"\nsafety.limp_home: Yes', 'f');
  expect([config.namespace, config.drive.length, config.safety.limp_home]).toEqual(['007', 1.5, true]);
});

test('anchors and << share keys, and the own keys win', () => {
  const { config } = parseConfig('can.motors:\n- &a {id: 80, max_rpm: 5}\n- {id: 81, <<: *a}', 'f');
  expect(config.can.motors).toMatchObject([{ id: 80 }, { id: 81, max_rpm: 5 }]);
});

test('an offset that costs travel, and an empty file, are warnings', () => {
  expect(parseConfig('drive.modules.BR.offset_deg: 91', 'f').warnings[0]?.key).toBe(
    'drive.modules.BR.offset_deg',
  );
  expect(parseConfig('', 'f').warnings[0]?.message).toMatch(/empty/);
});

describe('encodings', () => {
  const text = 'can:\n  motors: [{id: 80, name: Größe}]\n';
  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`), 0],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n')), 0],
    ['CR', Buffer.from(text.replaceAll('\n', '\r')), 0],
    ['no-break spaces', Buffer.from(text.replaceAll(' ', '\u00a0')), 0],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le'), 0],
    ['UTF-16LE with no mark', Buffer.from(text, 'utf16le'), 0],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16(), 0],
    ['Latin-1', Buffer.from(text, 'latin1'), 1],
    ['UTF-8 with a Latin-1 comment', Buffer.concat([Buffer.from(text), Buffer.from('# 5°', 'latin1')]), 1],
  ])('%s', (_, bytes, warningCount) => {
    const { config, warnings, lines } = readConfig(saved(bytes));
    expect([config.can.motors[0]?.name, lines.get('can.motors'), warnings.length]).toEqual([
      'Größe',
      2,
      warningCount,
    ]);
  });
});

test('what cannot be read says why', () => {
  expect(() => readConfig(join(dir, 'absent.yaml'))).toThrow(/absent.yaml: there is no such file/);
  expect(() => readConfig(dir)).toThrow(/it is a folder/);
  expect(() => readConfig(saved(Buffer.alloc(100)))).toThrow(/not a text file/);
  expect(() => readConfig(saved('#'.repeat(300_000)))).toThrow(/larger than the limit of 256 KiB/);
});

test('paths are relative to the config file', () => {
  expect(resolvePath('/etc/rover/config.yaml', 'arm.urdf')).toBe('/etc/rover/arm.urdf');
  expect(resolvePath('/etc/rover/config.yaml', '/srv/arm.urdf')).toBe('/srv/arm.urdf');
  expect(resolvePath(undefined, 'arm.urdf')).toBe(join(process.cwd(), 'arm.urdf'));
});
