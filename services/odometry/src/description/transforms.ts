import type { Triple } from '@swervebus/config/urdf';
import type { ros } from '@swervebus/messages';
import type { Joint } from './generate.ts';

type Quaternion = ros.Quaternion;

function about([x, y, z]: Triple, rad: number): Quaternion {
  const sin = Math.sin(rad / 2);
  return { x: x * sin, y: y * sin, z: z * sin, w: Math.cos(rad / 2) };
}

function multiply(a: Quaternion, b: Quaternion): Quaternion {
  return {
    x: a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
    y: a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
    z: a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
    w: a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
  };
}

function rotate([x, y, z]: Triple, by: Quaternion): ros.Vector3 {
  return multiply(multiply(by, { x, y, z, w: 0 }), { x: -by.x, y: -by.y, z: -by.z, w: by.w });
}

/** Where a joint at `position` (rad or m) puts its child link. */
export function jointTransform(joint: Joint, position: number, stamp: ros.Time): ros.TransformStamped {
  const [roll, pitch, yaw] = joint.origin.rpy;
  const [x, y, z] = joint.origin.xyz;
  const mounting = multiply(about([0, 0, 1], yaw), multiply(about([0, 1, 0], pitch), about([1, 0, 0], roll)));
  const [slide, turn] = joint.type === 'prismatic' ? [position, 0] : [0, position];
  const along = rotate(joint.axis, mounting);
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
