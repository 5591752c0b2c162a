import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { allActions, allRequests, topics, type Topic } from '@swervebus/messages';
import { afterAll, describe, expect, it } from 'vitest';
import type * as z from 'zod';
import { readCdr } from './cdr-read.ts';
import { writeCdr } from './cdr-write.ts';
import { Registry } from './registry.ts';
import { schemaOf } from './schema.ts';
import { typeHash } from './type-hash.ts';

const root = mkdtempSync(join(tmpdir(), 'swervebus-'));
afterAll(() => rmSync(root, { recursive: true }));

function folderOf(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(root, 'src-'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

describe('type hashes', () => {
  // The starts of the hashes in code that rosidl generated. A hash covers every field's name, type and place.
  it.each([
    ['geometry_msgs/Twist', '9c45bf16fe0983d80e3cfe750d6835843d265a9a6c46bd2e609fcddde6fb8d2a'],
    ['nav_msgs/Odometry', '3cc97dc7fb7502f8'],
    ['diagnostic_msgs/DiagnosticArray', '5a8a36efb05fb250'],
    ['rcl_interfaces/ParameterDescriptor', '52175dbfda6c5115'],
    ['rmw_dds_common/ParticipantEntitiesInfo', '91a0593bacdcc50e'],
    ['std_srvs/srv/Empty_Request', '458eaf200a3f63d9'],
    ['action_msgs/srv/CancelGoal_Response', '35e682cf3f510e83'],
    ['control_msgs/action/FollowJointTrajectory_SendGoal_Request', '179c93691f1f6d1d'],
    ['control_msgs/action/FollowJointTrajectory_FeedbackMessage', '80398fcb9674a790'],
    ['controller_manager_msgs/srv/SwitchController_Response', 'b7e90d1a67a2e4e3'],
    ['controller_manager_msgs/srv/ListControllers_Response', '445459f6b387bda6'],
    ['controller_manager_msgs/srv/ListHardwareComponents_Response', '9607f3bd43ebcfaa'],
    ['controller_manager_msgs/ControllerManagerActivity', '35b7de5d611b6780'],
  ])('%s is as in Jazzy', (type, start) => {
    expect(typeHash(new Registry('jazzy').get(type))).toMatch(new RegExp(`^RIHS01_${start}`));
  });
});

describe.each(['humble', 'jazzy'] as const)('the topic table in %s', (distro) => {
  const registry = new Registry(distro);
  const entries: [string, z.ZodType][] = [
    ...Object.values<Topic>(topics).flatMap(({ rosType, schema }) => (rosType ? [[rosType, schema]] : [])),
    ...allRequests.flatMap(({ rosType, ask }) => (rosType ? [[`${rosType}_Request`, ask]] : [])),
    ...allActions.map(({ spec }) => [`${spec.rosType}_Goal`, spec.goal]),
  ] as [string, z.ZodType][];

  it('has every type that the distro has', () => {
    const newer = ['control_msgs/msg/HardwareStatus'];
    const fromJazzy = [
      'controller_manager_msgs/msg/ControllerManagerActivity',
      'controller_manager_msgs/srv/CleanupController_Request',
    ];
    const missing = entries.map(([type]) => type).filter((type) => !registry.has(type));
    expect(missing.sort()).toEqual([...newer, ...(distro === 'humble' ? fromJazzy : [])].sort());
  });

  it('knows every field that a ROS node sends', () => {
    for (const [name, schema] of entries.filter(([type]) => registry.has(type))) {
      const type = registry.get(name);
      const issues = schema.safeParse(readCdr(type, writeCdr(type, {}))).error?.issues ?? [];
      expect(
        issues.filter(({ code }) => code !== 'too_small' && code !== 'invalid_type'),
        name,
      ).toEqual([]);
    }
  });
});

describe("a team's .msg files", () => {
  const probe =
    '# a probe\r\nuint8 HOT=1\r\nHeader header\r\nReading[<=2] readings # last\r\nint64 count 7\r\nuint8[] raw';

  it('are read from a workspace, a package or its msg folder, however they were saved', () => {
    const workspace = folderOf({
      'repo/package.xml': '<package><name>science</name></package>',
      'repo/msg/Probe.msg': `\ufeff${probe}`,
      'repo/msg/Reading.msg': Buffer.from('\ufeff\tstring<=4\tunit "°C"\nfloat32  value\n', 'utf16le'),
      'repo/msg/Unused.msg': 'this is broken, and is never read',
    });
    for (const path of [workspace, join(workspace, 'repo'), join(workspace, 'repo/msg')]) {
      const schema = schemaOf(new Registry('humble', [path]).get('science/Probe'));
      expect(schema.parse({ readings: [{ value: NaN }], raw: 'AQI=' })).toEqual({
        header: { stamp: { sec: 0, nanosec: 0 }, frame_id: '' },
        readings: [{ unit: '°C', value: null }],
        count: 7,
        raw: [1, 2],
      });
      for (const bad of [
        { cuont: 1 },
        { count: 0.5 },
        { raw: [256] },
        { readings: [{}, {}, {}] },
        { readings: [{ unit: '°C°C' }] },
      ]) {
        expect(schema.safeParse(bad).success, JSON.stringify(bad)).toBe(false);
      }
    }
  });

  it.each([
    ['int32 a\nint32', /Bad\.msg:2: Could not parse/],
    ['int32 a\n\nint8 a', /Bad\.msg:3: a is declared twice/],
    ['wstring a', /Bad\.msg:1: wstring is not supported/],
    [
      'geometry_msgs/Twsit a',
      /unknown ROS type geometry_msgs\/msg\/Twsit in team\/msg\/Bad; did you mean "geometry_msgs\/msg\/Twist"/,
    ],
    ['Bad[] children', /team\/msg\/Bad contains itself/],
    ['#'.repeat(300_000), /larger than the limit/],
  ])('explains mistake %#', (text, error) => {
    expect(() => new Registry('humble', [folderOf({ 'team/msg/Bad.msg': text })]).get('team/Bad')).toThrow(
      error,
    );
  });

  it('explains a path with no messages', () => {
    expect(() => new Registry('humble', [join(root, 'nowhere')])).toThrow(/nowhere is not a folder/);
    expect(() => new Registry('humble', [folderOf({ 'README.md': '' })])).toThrow(
      /holds no <package>\/msg folder/,
    );
  });
});
