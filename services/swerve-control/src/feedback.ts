import type { Cancel, Context } from '@swervebus/bus';
import type { Wheel } from '@swervebus/config';
import { at, topics, type DraftOf, type VescStatus } from '@swervebus/messages';
import { countsToRad, erpmToRadPerSec, steeringAngleDeg, Tachometer, wheelDegToRad } from '@swervebus/vesc';

type FeedbackContext = Context<typeof topics.vescStatus, typeof topics.prevPid | typeof topics.jointStates>;

interface Joint {
  readonly name: string;
  position: number;
  velocity: number;
  heardAt: number;
}

/** A joint is left out after this long, so that odometry does not take a silent wheel for a still one. */
const JOINT_TIMEOUT_MS = 250;
/** The CAN driver sends all VESCs' status together. This is long enough for the rest of such a batch to arrive. */
const BATCH_MS = 2;
const PREV_PID_PERIOD_MS = 50;

/** Turns VESC status into `joint_states` and `prev_pid`. */
export function reportJoints(context: FeedbackContext, wheels: readonly Wheel[]): void {
  const joints: Joint[] = [];
  /** The joints updated in this batch, and the function that cancels the wait for the rest. */
  const batch = new Set<Joint>();
  let cancelWait: Cancel | undefined;

  const publish = (): void => {
    batch.clear();
    cancelWait?.();
    cancelWait = undefined;
    const heard = joints.filter(({ heardAt }) => context.now() - heardAt < JOINT_TIMEOUT_MS);
    const message: DraftOf<typeof topics.jointStates> = {
      header: { stamp: context.stamp() },
      name: heard.map(({ name }) => name),
      position: heard.map(({ position }) => position),
      velocity: heard.map(({ velocity }) => velocity),
    };
    if (heard.length > 0) context.publish(topics.jointStates, message);
  };

  const follow = (id: number, name: string, update: Update): void => {
    const joint: Joint = { name, position: 0, velocity: 0, heardAt: -Infinity };
    joints.push(joint);
    context.on(at(topics.vescStatus, id), (status) => {
      if (!update(joint, status, context.now())) return;
      joint.heardAt = context.now();
      if (batch.add(joint).size === joints.length) publish();
      else cancelWait ??= context.after(BATCH_MS, publish);
    });
  };

  for (const { drive, steer } of wheels) {
    follow(drive.id, drive.joint, driveJoint(drive));
    if (!steer) continue;
    let due = -Infinity;
    follow(steer.feedbackId, steer.joint, (joint, { position_deg }, now) => {
      if (position_deg === undefined) return false;
      const position = wheelDegToRad(steeringAngleDeg(position_deg, steer));
      const elapsedMs = now - joint.heardAt;
      joint.velocity =
        elapsedMs > BATCH_MS ? ((position - joint.position) * 1000) / elapsedMs : joint.velocity;
      joint.position = position;
      if (now >= due) {
        due = Math.max(due + PREV_PID_PERIOD_MS, now + PREV_PID_PERIOD_MS / 2);
        context.publish(topics.prevPid, { vesc_id: steer.feedbackId, pid_angle: position_deg });
      }
      return true;
    });
  }
}

/** Updates a joint from a status. Returns false if the status says nothing about it. */
type Update = (joint: Joint, status: VescStatus, now: number) => boolean;

function driveJoint(gearing: Wheel['drive']): Update {
  let tachometer = new Tachometer();
  let countedRad = 0;
  return (joint, { erpm, tachometer: counts, reboots }, now) => {
    if (erpm === undefined && counts === undefined) return false;
    const seconds = Math.min(now - joint.heardAt, JOINT_TIMEOUT_MS) / 1000;
    const before = joint.position;
    if (counts === undefined) {
      // Without status frame 5, the position can only be summed from the speed.
      joint.position += joint.velocity * seconds;
      tachometer = new Tachometer();
      countedRad = 0;
    } else {
      const rad = countsToRad(tachometer.update(counts, reboots, now), gearing);
      joint.position += rad - countedRad;
      countedRad = rad;
    }
    if (erpm !== undefined) joint.velocity = erpmToRadPerSec(erpm, gearing);
    else if (seconds > 0) joint.velocity = (joint.position - before) / seconds;
    return true;
  };
}
