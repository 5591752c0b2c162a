import { messageOf, type Cancel, type Context } from '@swervebus/bus';
import { ros, topics } from '@swervebus/messages';
import * as z from 'zod';
import { fromMatrix } from './covariance.ts';
import type { Estimator } from './estimator.ts';

const number = z.number();
const Saved = z.object({
  version: z.literal(1),
  pose: z.object({ x: number, y: number, yaw: number }),
  covariance: z.object({ xx: number, yy: number, tt: number, xy: number, xt: number, yt: number }),
});

/** A crash loses at most this many ms of travel. */
const SAVE_PERIOD_MS = 250;
/** In m or rad. A smaller change is sensor noise, and saving it would wear out an SD card while the rover stands. */
const WORTH_SAVING = 0.001;

/** Keeps the pose across a restart, and across a takeover by a standby. Returns a function that saves it now. */
export function rememberPose(context: Context<typeof topics.odom, never>, estimator: Estimator): () => void {
  const { restore_pose } = context.config.odometry;
  try {
    const saved = restore_pose ? context.store.load(Saved) : undefined;
    if (saved) estimator.setPose(saved.pose, saved.covariance);
  } catch (error) {
    context.log.warn(`starting at the origin: ${messageOf(error)}`);
  }

  let saved = estimator.pose;
  const save = (): void => {
    if (!restore_pose || context.role() === 'standby') return;
    saved = estimator.pose;
    context.store.save({ version: 1, pose: saved, covariance: estimator.poseCovariance });
  };

  const shadow = (): Cancel =>
    context.on(topics.odom, ({ pose: { pose, covariance } }) => {
      if (context.role() !== 'standby') return;
      const { x, y } = pose.position;
      estimator.setPose({ x, y, yaw: ros.yawOf(pose.orientation) }, fromMatrix(covariance));
    });

  // The active instance stops listening, so as not to parse its own output 50 times a second.
  let stopShadowing: Cancel | undefined = shadow();

  context.every(SAVE_PERIOD_MS, () => {
    const { x, y, yaw } = estimator.pose;
    if (Math.hypot(x - saved.x, y - saved.y, yaw - saved.yaw) >= WORTH_SAVING) save();
    if (context.role() !== 'active') stopShadowing ??= shadow();
    else {
      stopShadowing?.();
      stopShadowing = undefined;
    }
  });
  context.onStop(save);
  return save;
}
