import { decode, Refusal, ros, topics, wheelTopics, type Topic } from '@swervebus/messages';
import { parseCanMsg } from '@swervebus/vesc';

/** One number out of a message, and by how much two runs may differ in it. */
export interface Signal {
  readonly key: string;
  readonly value: number;
  readonly tolerance: number;
}

/** Part of a command's full scale. Ramps depend on exactly when each input came, which a recording only nearly knows. */
const COMMAND_TOLERANCE = 0.005;
const MOTOR_FULL_SCALE: Readonly<Record<string, number>> = { SET_RPM: 6000, SET_POS: 45 };
/** m or rad, to which a hundredth of the distance from the start is added. */
const POSE_TOLERANCE = 0.03;
const JOINT_TOLERANCE = 0.01;

/**
 * Picks out of one run's output the numbers that say what the rover does. Counts that began before the
 * recording did, the pose and the wheels' turns, are taken relative to their first value.
 */
export class Signals {
  readonly #firstJoint = new Map<string, number>();
  #firstPose?: { x: number; y: number; yaw: number };

  /** Empty for a topic that is not compared. */
  of(topic: Topic, name: string, payload: Uint8Array | string): Signal[] {
    try {
      return this.#read(topic, payload).map((signal) => ({ ...signal, key: `${name} ${signal.key}` }));
    } catch (error) {
      if (error instanceof Refusal) return [];
      throw error;
    }
  }

  /** From a reset on, both runs count from the origin. */
  resetPose(): void {
    this.#firstPose = { x: 0, y: 0, yaw: 0 };
  }

  #read({ pattern }: Topic, payload: Uint8Array | string): Signal[] {
    if (pattern === topics.canMsg.pattern) return motorSignals(decode(topics.canMsg, payload).message.data);
    if (pattern === topics.cmdVel.pattern)
      return twistSignals(ros.twistOf(decode(topics.cmdVel, payload).message));
    if (pattern === topics.odom.pattern) return this.#pose(decode(topics.odom, payload).message);
    if (pattern === topics.jointStates.pattern)
      return this.#joints(decode(topics.jointStates, payload).message);
    const wheel = Object.values(wheelTopics).find((each) => each.pattern === pattern);
    return wheel ? wheelSignals(...decode(wheel, payload).message.data) : [];
  }

  #pose({ pose: { pose } }: ros.Odometry): Signal[] {
    const now = { x: pose.position.x, y: pose.position.y, yaw: ros.yawOf(pose.orientation) };
    const first = (this.#firstPose ??= now);
    const [dx, dy] = [now.x - first.x, now.y - first.y];
    const [cos, sin] = [Math.cos(first.yaw), Math.sin(first.yaw)];
    const tolerance = POSE_TOLERANCE + Math.hypot(dx, dy) / 100;
    return [
      { key: 'x', value: dx * cos + dy * sin, tolerance },
      { key: 'y', value: dy * cos - dx * sin, tolerance },
      { key: 'sin(yaw)', value: Math.sin(now.yaw - first.yaw), tolerance },
      { key: 'cos(yaw)', value: Math.cos(now.yaw - first.yaw), tolerance },
    ];
  }

  #joints({ name, position }: ros.JointState): Signal[] {
    return position.map((value, index) => {
      const key = name[index] ?? '';
      const first = this.#firstJoint.get(key) ?? value;
      this.#firstJoint.set(key, first);
      return { key, value: value - first, tolerance: JOINT_TOLERANCE * (1 + Math.abs(value - first)) };
    });
  }
}

function motorSignals(text: string): Signal[] {
  return parseCanMsg(text).map(({ id, name, value }) => ({
    key: `${id} ${name}`,
    value,
    tolerance: COMMAND_TOLERANCE * (MOTOR_FULL_SCALE[name] ?? 1),
  }));
}

/** A wheel that stands still keeps an angle that may date from before the recording. */
function wheelSignals(speed: number, angle: number): Signal[] {
  const speedSignal = { key: 'speed', value: speed, tolerance: COMMAND_TOLERANCE };
  return speed === 0
    ? [speedSignal]
    : [speedSignal, { key: 'angle', value: angle, tolerance: COMMAND_TOLERANCE * 180 }];
}

function twistSignals({ linear, angular }: ros.Twist): Signal[] {
  const values = { 'linear.x': linear.x, 'linear.y': linear.y, 'angular.z': angular.z };
  return Object.entries(values).map(([key, value]) => ({ key, value, tolerance: COMMAND_TOLERANCE }));
}
