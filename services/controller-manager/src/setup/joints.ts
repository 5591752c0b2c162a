import type { Urdf, UrdfJoint } from '@swervebus/config/urdf';
import { VESC_PLUGIN } from '../hardware/vesc-joint.ts';
import type { Joint } from '../part.ts';
import { limitsOf, type LimitRules } from './joint-limits.ts';
import { isMock, type Block } from './replace-hardware.ts';

/** The URDF's joints as controllers and hardware see them. */
export function jointsOf(urdf: Urdf, blocks: readonly Block[], rules: LimitRules): Map<string, Joint> {
  const above = new Map(urdf.joints.map((joint) => [joint.child, joint]));
  return new Map(
    urdf.joints.map((joint) => {
      const own = blocks.filter(({ joints }) => joints.some(({ name }) => name === joint.name));
      const mocked = own.length > 0 && own.every(isMock);
      const tag = own
        .find(({ plugin }) => plugin === VESC_PLUGIN)
        ?.joints.find(({ name }) => name === joint.name);
      const vescId = tag && !mocked ? Number(tag.params.vesc_id) : undefined;
      const limits = limitsOf({ file: urdf.file, joint, blocks: own, mocked }, rules);
      return [
        joint.name,
        { name: joint.name, type: joint.type, mocked, vescId, y: leftOfRoot(joint, above), ...limits },
      ];
    }),
  );
}

function leftOfRoot(joint: UrdfJoint, above: ReadonlyMap<string, UrdfJoint>): number {
  let [x, y, z] = joint.origin.xyz;
  for (let parent = above.get(joint.parent); parent; parent = above.get(parent.parent)) {
    const { xyz, rpy } = parent.origin;
    [y, z] = turned(y, z, rpy[0]);
    [z, x] = turned(z, x, rpy[1]);
    [x, y] = turned(x, y, rpy[2]);
    [x, y, z] = [x + xyz[0], y + xyz[1], z + xyz[2]];
  }
  return y;
}

function turned(a: number, b: number, angle: number): [number, number] {
  return [a * Math.cos(angle) - b * Math.sin(angle), a * Math.sin(angle) + b * Math.cos(angle)];
}
