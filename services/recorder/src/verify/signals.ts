import { wheelsOf, type Config } from '@swervebus/config';
import type { Pose } from '@swervebus/kinematics';
import { decode, Refusal, ros, topics, wheelTopics, type Topic } from '@swervebus/messages';
import { parseCanMsg } from '@swervebus/vesc';

/** One number out of a message, and by how much two runs may differ in it. */
export interface Signal {
  readonly key: string;
  readonly value: number;
  readonly tolerance: number;
  /** For a rate: the time that it was taken over. */
  readonly overMs?: number;
}

/** A fraction of a command's full scale. Ramps depend on exact input times, which a recording only approximates. */
const COMMAND_TOLERANCE = 0.005;
const MOTOR_FULL_SCALE: Readonly<Record<string, number>> = { SET_RPM: 6000, SET_POS: 45 };
/** In SI units. The same fraction of the value is added to it. */
const MEASUREMENT_TOLERANCE = 0.03;
const TRAVEL_MS = 500;
/** m or rad from one pose to the next, which only a reset can cause. */
const JUMP = 0.3;

const measured = (key: string, value: number): Signal => ({
  key,
  value,
  tolerance: MEASUREMENT_TOLERANCE * (1 + Math.abs(value)),
});

/**
 * Extracts the numbers to compare from one run's output. For the pose and the wheel positions it compares rates,
 * because their totals include motion from before the recording.
 */
export class Signals {
  readonly #steerJoints: readonly (string | undefined)[];
  #poses: (Pose & { readonly atMs: number })[] = [];

  constructor(config: Config) {
    this.#steerJoints = wheelsOf(config).map(({ steer }) => steer?.joint);
  }

  /** Empty for a topic that is not compared. */
  of(topic: Topic, name: string, payload: Uint8Array | string): Signal[] {
    try {
      return this.#read(topic, payload).map((signal) => ({ ...signal, key: `${name} ${signal.key}` }));
    } catch (error) {
      if (error instanceof Refusal) return [];
      throw error;
    }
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

  #pose({ header, pose: { pose } }: ros.Odometry): Signal[] {
    const now = {
      x: pose.position.x,
      y: pose.position.y,
      yaw: ros.yawOf(pose.orientation),
      atMs: ros.timeToMs(header.stamp),
    };
    const jumped = travel(this.#poses.at(-1) ?? now, now).some((step) => Math.abs(step) > JUMP);
    this.#poses = [
      ...(jumped ? [] : this.#poses.filter(({ atMs }) => Math.abs(now.atMs - atMs) <= TRAVEL_MS)),
      now,
    ];
    const [then = now] = this.#poses;
    const seconds = (now.atMs - then.atMs) / 1000;
    if (seconds < TRAVEL_MS / 2000) return [];
    const [forward, left, turn] = travel(then, now);
    return [
      measured('forward m/s', forward / seconds),
      measured('left m/s', left / seconds),
      measured('turn rad/s', turn / seconds),
    ].map((signal) => ({ ...signal, overMs: seconds * 1000 }));
  }

  #joints({ name, position, velocity }: ros.JointState): Signal[] {
    return name.flatMap((joint, index) => {
      const [unit, value] = this.#steerJoints.includes(joint)
        ? ['rad', position[index]]
        : ['rad/s', velocity[index] ?? undefined];
      return value === undefined ? [] : measured(`${joint} ${unit}`, value);
    });
  }
}

/** The stamp of a message on a topic that is sent steadily, in ms. */
export function steadyStamp(name: string, payload: Uint8Array): number | undefined {
  if (name !== topics.odom.pattern && name !== topics.jointStates.pattern) return undefined;
  // The stamp alone is needed, and not a second decoding of the whole.
  const [, sec, nanosec] = /"sec":(\d+),"nanosec":(\d+)/.exec(Buffer.from(payload).toString()) ?? [];
  return ros.timeToMs({ sec: Number(sec ?? 0), nanosec: Number(nanosec ?? 0) });
}

/** The way from one pose to another, as seen from the first. */
function travel(from: Pose, to: Pose): [forward: number, left: number, turn: number] {
  const [dx, dy, turn] = [to.x - from.x, to.y - from.y, to.yaw - from.yaw];
  const [cos, sin] = [Math.cos(from.yaw), Math.sin(from.yaw)];
  return [dx * cos + dy * sin, dy * cos - dx * sin, Math.atan2(Math.sin(turn), Math.cos(turn))];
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
