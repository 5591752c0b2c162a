import type { Names } from './names.ts';
import type { Tag } from './tag.ts';
import { JOINT_TYPES, type Triple, type UrdfJoint } from './types.ts';

const CHILDREN = [
  'parent',
  'child',
  'origin',
  'axis',
  'limit',
  'mimic',
  'dynamics',
  'calibration',
  'safety_controller',
];
const ZERO: Triple = [0, 0, 0];
const X_AXIS: Triple = [1, 0, 0];

export function readJoint(tag: Tag, name: string, links: Names, joints: Names): UrdfJoint {
  tag.expectChildren(CHILDREN);
  const type = tag.choice('type', JOINT_TYPES) ?? 'fixed';
  const link = (role: string): string => {
    const end = tag.need(role);
    return end ? links.referredBy(end, 'link') : '';
  };
  const origin = tag.one('origin');
  origin?.expectAttributes(['xyz', 'rpy']);
  const mimic = tag.one('mimic');
  mimic?.expectAttributes(['joint', 'multiplier', 'offset']);
  return {
    name,
    line: tag.line,
    type,
    parent: link('parent'),
    child: link('child'),
    origin: { xyz: origin?.triple('xyz') ?? ZERO, rpy: origin?.triple('rpy') ?? ZERO },
    // CAD exporters give fixed joints an axis of zeros.
    axis: type === 'fixed' || type === 'floating' ? X_AXIS : readAxis(tag.one('axis')),
    limits: readLimits(tag, type),
    mimic: mimic && {
      joint: joints.referredBy(mimic, 'joint'),
      multiplier: mimic.number('multiplier') ?? 1,
      offset: mimic.number('offset') ?? 0,
    },
  };
}

function readAxis(tag: Tag | undefined): Triple {
  tag?.expectAttributes(['xyz']);
  const [x, y, z] = tag?.triple('xyz') ?? X_AXIS;
  const length = Math.hypot(x, y, z);
  if (length === 0) tag?.error('xyz must have a direction, not three zeros');
  return [x / length, y / length, z / length];
}

function readLimits(joint: Tag, type: UrdfJoint['type']): UrdfJoint['limits'] {
  const bounded = type === 'revolute' || type === 'prismatic';
  const tag = bounded ? joint.need('limit') : joint.one('limit');
  if (!tag) return undefined;
  tag.expectAttributes(['lower', 'upper', 'velocity', 'effort']);
  const rates = { velocity: tag.number('velocity'), effort: tag.number('effort') };
  for (const [name, value = 0] of Object.entries(rates))
    if (value < 0) tag.warn(`${name} is negative, and counts as ${-value}`);
  const [velocity, effort] = [
    rates.velocity && Math.abs(rates.velocity),
    rates.effort && Math.abs(rates.effort),
  ];
  if (!bounded) return { line: tag.line, velocity, effort };
  const [lower = 0, upper = 0] = [tag.number('lower'), tag.number('upper')];
  if (lower > upper) tag.error(`lower (${lower}) is above upper (${upper})`);
  if (lower === upper) tag.warn(`lower and upper are both ${lower}, so the joint cannot move`);
  return { line: tag.line, lower, upper, velocity, effort };
}
