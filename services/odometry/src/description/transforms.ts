import type { ros } from '@swervebus/messages';
import { about, fromRpy, multiply, rotate } from '../rotation.ts';
import type { Joint } from './generate.ts';

/** Where a joint at `position` (rad or m) puts its child link. */
export function jointTransform(joint: Joint, position: number, stamp: ros.Time): ros.TransformStamped {
  const [x, y, z] = joint.origin.xyz;
  const mounting = fromRpy(joint.origin.rpy);
  const [slide, turn] = joint.type === 'prismatic' ? [position, 0] : [0, position];
  const along = rotate({ x: joint.axis[0], y: joint.axis[1], z: joint.axis[2] }, mounting);
  return {
    header: { stamp, frame_id: joint.parent },
    child_frame_id: joint.child,
    transform: {
      translation: { x: x + along.x * slide, y: y + along.y * slide, z: z + along.z * slide },
      rotation: multiply(mounting, about(joint.axis, turn)),
    },
  };
}

/** Keeps the newest position of each joint that moves, and gives transforms as robot_state_publisher does. */
export class MovingJoints {
  readonly #joints: ReadonlyMap<string, Joint>;
  readonly #news = new Map<string, number>();

  constructor(joints: readonly Joint[]) {
    const moving = joints.filter(
      ({ type }) => type === 'revolute' || type === 'continuous' || type === 'prismatic',
    );
    this.#joints = new Map(moving.map((joint) => [joint.name, joint]));
  }

  hear({ name, position }: ros.JointState): void {
    position.forEach((value, index) => {
      const joint = name[index] ?? '';
      if (this.#joints.has(joint)) this.#news.set(joint, value);
    });
  }

  /** The transforms of the joints that were heard since the last call. */
  take(stamp: ros.Time): ros.TransformStamped[] {
    const transforms = [...this.#joints.values()].flatMap((joint) => {
      const position = this.#positionOf(joint);
      return position !== undefined && Number.isFinite(position)
        ? jointTransform(joint, position, stamp)
        : [];
    });
    this.#news.clear();
    return transforms;
  }

  #positionOf({ name, mimic }: Joint): number | undefined {
    const heard = this.#news.get(name);
    const leader = mimic && this.#joints.get(mimic.joint);
    if (heard !== undefined || !leader) return heard;
    const position = this.#positionOf(leader);
    return position === undefined ? undefined : position * mimic.multiplier + mimic.offset;
  }
}
