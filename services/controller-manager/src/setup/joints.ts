import type { Urdf, UrdfComponent, UrdfJoint } from '@swervebus/config/urdf';
import type { Joint, JointLimits } from '../part.ts';

export const UNLIMITED: JointLimits = {
  lower: -Infinity,
  upper: Infinity,
  velocity: Infinity,
  effort: Infinity,
};

export function jointsOf({ joints, hardware }: Urdf): Map<string, Joint> {
  const blocks = hardware.flatMap((block) => block.joints);
  return new Map(
    joints.map((joint) => {
      const tags = blocks.filter(({ name }) => name === joint.name);
      return [joint.name, { name: joint.name, type: joint.type, limits: limitsOf(joint, tags) }];
    }),
  );
}

function limitsOf({ limits = {} }: UrdfJoint, tags: readonly UrdfComponent[]): JointLimits {
  if (tags.some((tag) => !tag.limitsEnabled)) return UNLIMITED;
  const range = (name: string, min: number, max: number): [number, number] => {
    const command = tags.flatMap((tag) => tag.commandInterfaces).find((each) => each.name === name);
    if (command?.limitsEnabled === false) return [-Infinity, Infinity];
    return [Math.max(min, command?.min ?? min), Math.min(max, command?.max ?? max)];
  };
  // CAD exporters write 0 for a velocity or an effort that nobody filled in.
  const magnitude = (name: 'velocity' | 'effort'): number => {
    const most = limits[name] || Infinity;
    const [min, max] = range(name, -most, most);
    return min < 0 && max > 0 ? Math.min(-min, max) : Math.max(-min, max);
  };
  const [lower, upper] = range('position', limits.lower ?? -Infinity, limits.upper ?? Infinity);
  return { lower, upper, velocity: magnitude('velocity'), effort: magnitude('effort') };
}
