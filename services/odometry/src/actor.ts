import { defineActor, type Actor } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { requests, ros, topics, wheelTopics, type DraftOf } from '@swervebus/messages';
import { ORIGIN } from '@swervebus/kinematics';
import { followClaims } from './claims.ts';
import { followCommands } from './commanded.ts';
import { toMatrix } from './covariance.ts';
import { generateDescription, type Description } from './description/generate.ts';
import { jointTransform, MovingJoints } from './description/transforms.ts';
import { Estimator } from './estimator.ts';
import { rememberPose } from './memory.ts';
import { imuReporter, reporter } from './report.ts';

/** robot_state_publisher sends joints at 20 Hz. */
const JOINT_TF_PERIOD_MS = 50;

/** Publishes the rover's pose and joint transforms. Without a robot description, generates one from the config. */
export function odometry(ownDescription?: Description): Actor {
  return defineActor({
    name: 'odometry',
    reads: [
      topics.jointStates,
      topics.imu,
      topics.safetyState,
      topics.odom,
      topics.odometryClaim,
      requests.resetOdometry.request,
      ...Object.values(wheelTopics),
    ],
    writes: [
      topics.odom,
      topics.tf,
      topics.tfStatic,
      topics.robotDescription,
      topics.odometryState,
      requests.resetOdometry.response,
    ],

    start(context) {
      const settings = context.config.odometry;
      const { text, joints } = ownDescription ?? generateDescription(context.config);
      const fixed = joints.filter(({ type }) => type === 'fixed');
      context.publish(topics.robotDescription, { data: text });
      context.publish(topics.tfStatic, {
        transforms: fixed.map((joint) => jointTransform(joint, 0, context.stamp())),
      });

      const estimator = new Estimator(context.config, joints);
      const moving = new MovingJoints(joints);
      const commanded = followCommands(context);
      const claimed = followClaims(context);
      const savePose = rememberPose(context, estimator);
      const report = reporter(context, () => estimator.state());
      const reportImu = imuReporter(context, () => estimator.imuHealth());

      context.on(topics.jointStates, (message) => {
        estimator.hearJoints(message, context.now());
        moving.hear(message);
      });
      if (settings.use_imu) context.on(topics.imu, (message) => estimator.hearImu(message, context.now()));
      context.serve(requests.resetOdometry, () => {
        estimator.setPose(ORIGIN);
        savePose();
        return {};
      });

      let jointsDue = context.now();
      context.every(1000 / settings.rate_hz, () => {
        const [now, stamp] = [context.now(), context.stamp()];
        estimator.tick(commanded(), now);
        const { odom, transform } = messagesOf(estimator, settings, stamp);
        const transforms = settings.publish_tf && !claimed('tf') ? [transform] : [];
        if (now >= jointsDue) {
          jointsDue = Math.max(jointsDue + JOINT_TF_PERIOD_MS, now);
          transforms.push(...moving.take(stamp));
        }
        if (!claimed('odom')) context.publish(topics.odom, odom);
        if (transforms.length > 0) context.publish(topics.tf, { transforms });
        report();
        reportImu();
      });
    },
  });
}

function messagesOf(
  estimator: Estimator,
  { odom_frame, base_frame }: Config['odometry'],
  stamp: ros.Time,
): { odom: DraftOf<typeof topics.odom>; transform: ros.TransformStamped } {
  const { pose, twist } = estimator;
  const frames = { header: { stamp, frame_id: odom_frame }, child_frame_id: base_frame };
  const position = { x: pose.x, y: pose.y, z: 0 };
  const orientation = ros.quaternionFromYaw(pose.yaw);
  return {
    odom: {
      ...frames,
      pose: { pose: { position, orientation }, covariance: toMatrix(estimator.poseCovariance) },
      twist: {
        twist: { linear: { x: twist.vx, y: twist.vy }, angular: { z: twist.wz } },
        covariance: toMatrix(estimator.twistCovariance()),
      },
    },
    transform: { ...frames, transform: { translation: position, rotation: orientation } },
  };
}
