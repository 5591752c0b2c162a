import { makeConfig } from '@swervebus/config';
import { parseUrdf } from '@swervebus/config/urdf';
import { expect, test } from 'vitest';
import { generateDescription } from './generate.ts';
import { jointTransform, MovingJoints } from './transforms.ts';

const STAMP = { sec: 1, nanosec: 0 };
const near = (values: Record<string, number>) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [key, expect.closeTo(value, 6)]));

test.each([
  {},
  {
    odometry: { base_frame: 'a<&">' },
    drive: { type: 'differential' as const, differential: { left: [{ joint: '"/><x', drive_id: 1 }] } },
  },
])('the generated text says what its joints say, for %j', (draft) => {
  const config = makeConfig(draft);
  const { text, joints } = generateDescription(config);
  const parsed = parseUrdf(text, 'generated');
  expect(parsed.root).toBe(config.odometry.base_frame);
  expect(parsed.joints).toMatchObject(joints);
});

const { joints } = parseUrdf(
  `<robot name="r"><link name="a"/><link name="b"/><link name="c"/><link name="d"/>
    <joint name="camera" type="fixed"><parent link="a"/><child link="b"/><origin rpy="-1.5707963 0 -1.5707963"/></joint>
    <joint name="lift" type="prismatic"><parent link="a"/><child link="c"/><origin xyz="1 0 0" rpy="0 0 1.5707963"/>
      <axis xyz="1 0 0"/><limit lower="0" upper="1" effort="1" velocity="1"/></joint>
    <joint name="drum" type="continuous"><parent link="c"/><child link="d"/><axis xyz="0 1 0"/>
      <mimic joint="lift" multiplier="2" offset="1"/></joint>
  </robot>`,
  'test',
);

test("a camera's optical frame gets its well-known rotation", () => {
  expect(jointTransform(joints[0]!, 0, STAMP).transform.rotation).toMatchObject(
    near({ x: -0.5, y: 0.5, z: -0.5, w: 0.5 }),
  );
});

test('a slide follows its turned axis, a mimic follows the slide, and nothing is sent twice', () => {
  const moving = new MovingJoints(joints);
  moving.hear({
    header: { stamp: STAMP, frame_id: '' },
    name: ['stranger', 'lift'],
    position: [3, 0.5],
    velocity: [],
    effort: [],
  });
  expect(moving.take(STAMP)).toMatchObject([
    {
      header: { frame_id: 'a' },
      child_frame_id: 'c',
      transform: { translation: near({ x: 1, y: 0.5, z: 0 }) },
    },
    { child_frame_id: 'd', transform: { rotation: near({ y: Math.sin(1), w: Math.cos(1) }) } },
  ]);
  expect(moving.take(STAMP)).toEqual([]);
});
