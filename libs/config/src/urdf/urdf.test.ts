import { expect, test } from 'vitest';
import { parseUrdf } from './index.ts';

const ARM = `<?xml version="1.0"?>
<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="base"/><link name="upper"/><link name="finger"/>
  <joint name="shoulder" type="revolute">
    <parent link="base"/><child link="upper"/>
    <origin xyz="0 0 .25" rpy="0 0 1e-1"/><axis xyz="0 2 0"/>
    <limit lower="-1.5" upper="1" velocity="2" effort="30"/>
  </joint>
  <joint name="grip" type="continuous">
    <parent link="upper"/><child link="finger"/><mimic joint="shoulder" multiplier="-2"/>
  </joint>
  <ros2_control name="motors" type="system" rw_rate="50">
    <hardware><plugin>mock_components/GenericSystem</plugin><param name="gain"> 2.5 </param></hardware>
    <joint name="shoulder">
      <command_interface name="position"><param name="min">-1</param></command_interface>
      <state_interface name="position"><param name="initial_value">0.5</param></state_interface>
    </joint>
    <gpio name="lamp"><command_interface name="on" data_type="bool"/></gpio>
  </ros2_control>
</robot>`;

test('links, joints and hardware are read with their lines and defaults', () => {
  expect(parseUrdf(ARM, 'f')).toMatchObject({
    name: 'arm',
    root: 'base',
    warnings: [],
    joints: [
      {
        line: 4,
        origin: { xyz: [0, 0, 0.25], rpy: [0, 0, 0.1] },
        axis: [0, 1, 0],
        limits: { lower: -1.5, upper: 1, velocity: 2, effort: 30 },
      },
      {
        line: 9,
        axis: [1, 0, 0],
        limits: undefined,
        mimic: { joint: 'shoulder', multiplier: -2, offset: 0 },
      },
    ],
    hardware: [
      {
        line: 12,
        plugin: 'mock_components/GenericSystem',
        params: { gain: '2.5' },
        paramLines: { gain: 13 },
        attributes: { rw_rate: '50' },
        joints: [{ commandInterfaces: [{ min: -1, line: 15 }], stateInterfaces: [{ initialValue: 0.5 }] }],
        gpios: [{ name: 'lamp', commandInterfaces: [{ attributes: { data_type: 'bool' } }] }],
      },
    ],
  });
});

test.each([
  [
    '<joint name="shoulder">',
    '<joint name="sholder">',
    /^f:14: .*no joint "sholder"; did you mean "shoulder"/,
  ],
  ['"revolute"', '"revolut"', /^f:4: joint "shoulder": unknown type "revolut"; did you mean "revolute"/],
  ['"system"', '"motor"', /^f:12: .*unknown type "motor"/],
  ['name="grip"', 'name="shoulder"', /^f:9: .*already used on line 4/],
  ['<parent link="base"/>', '<parent link="bse"/>', /^f:5: .*no link "bse"/],
  ['<parent link="base"/>', '', /^f:4: .*needs a <parent>/],
  ['<parent link="base"/>', '<parent link="finger"/>', /closes a loop/],
  ['<link name="base"/>', '<link name="base"/><link name="x"/>', /^f:3: link "x": no joint connects it/],
  ['<child link="finger"/>', '<child link="upper"/>', /f:9: .*already the child/],
  ['joint="shoulder"', 'joint="grip"', /^f:9: .*mimics itself/],
  ['0 0 .25', '0 0 0,25', /^f:6: .*three numbers/],
  ['0 2 0', '0 0 0', /^f:6: .*must have a direction/],
  ['upper="1"', 'upper="-2"', /^f:7: .*lower \(-1.5\) is above upper/],
  ['upper="1"', 'upper="${pi/2}"', /^f:7: .*is xacro; expand the file first[^\n]*$/],
  ['<gpio', '<xacro:lamp/><gpio', /^f:18: <xacro:lamp> is xacro/],
  [
    '<state_interface',
    '<command_interface name="position"/><state_interface',
    /^f:16: .*declared on line 15/,
  ],
  ['<plugin>mock_components/GenericSystem</plugin>', '', /^f:13: .*needs a <plugin>/],
  ['</hardware>', '', /^f:19: .*<hardware> of line 13 is open/],
  ['</robot>', '', /^f:2: .*<robot> is never closed/],
  ['type="system"', 'type="system', /^f:12: .*closing > or quote/],
  ['type="system"', 'type=system', /^f:12: not valid XML/],
  ['<robot', '<!DOCTYPE robot [<!ENTITY a "b">]><robot', /^f:2: a DOCTYPE with entities is refused/],
  [' 2.5 ', '&a;', /^f:13: not valid XML/],
])('%s as %s is refused with its place and cause', (right, wrong, cause) => {
  expect(() =>
    parseUrdf(
      ARM.replace(right, () => wrong),
      'f',
    ),
  ).toThrow(cause);
});

test.each([
  ['<?xml', '\n  <?xml'],
  ['<robot', '<!DOCTYPE robot><robot'],
  ['<link', '<!-- ---- <xacro:old x="${y}"> ---- --><link'],
  ['<link', '<gazebo><sensor:camera a:b="$(find x)"/></gazebo><link'],
  [' 2.5 ', '<![CDATA[2.5]]>'],
  ['"system"', "'system'"],
])('%s as %j reads the same, as it does in ROS', (plain, odd) => {
  expect(
    parseUrdf(
      ARM.replace(plain, () => odd),
      'f',
    ).hardware[0]?.params,
  ).toEqual({ gain: '2.5' });
});

test('a misspelt element or attribute is a warning, not a silent default', () => {
  const { warnings } = parseUrdf(ARM.replace('<origin', '<orign').replace('velocity=', 'velocty='), 'f');
  expect(warnings).toMatchObject([
    { line: 6, message: expect.stringContaining('did you mean "origin"') },
    { line: 7, message: expect.stringContaining('did you mean "velocity"') },
  ]);
});

test('lines count through comments and CRLF', () => {
  const text = ARM.replace('<robot', '<!--\n\n--><robot').replaceAll('\n', '\r\n');
  expect(parseUrdf(text, 'f').joints[0]?.line).toBe(6);
});
