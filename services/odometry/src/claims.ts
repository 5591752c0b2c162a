import type { Context } from '@swervebus/bus';
import { CLAIM_PERIOD_MS, topics, type MessageOf } from '@swervebus/messages';

/** A claim expires after this long, in case its manager has died. A base controller may publish at only 1 Hz. */
const CLAIM_LIFE_MS = 1000 + 2 * CLAIM_PERIOD_MS;
/** A robot's own URDF joins these links to each other, so only one of them may be a child of odom. */
const BODY_FRAMES = ['base_link', 'base_footprint'];

type Output = 'odom' | 'tf';

/** Returns a function that tells whether a base controller has taken over publishing `odom` or the body's transform. */
export function followClaims(context: Context): (output: Output) => boolean {
  const { odom_frame, base_frame } = context.config.odometry;
  const claims = new Map<string, Record<Output, boolean> & { readonly endsAtMs: number }>();

  const isOurBody = (claim: MessageOf<typeof topics.odometryClaim>): boolean =>
    claim.base_frame === base_frame ||
    (claim.odom_frame === odom_frame && BODY_FRAMES.includes(claim.base_frame));

  context.on(topics.odometryClaim, (claim) => {
    const [odom, tf] = [claim.odom, claim.tf && isOurBody(claim)];
    if (!odom && !tf) return void claims.delete(claim.by);
    if (!claims.has(claim.by)) {
      const outputs = [odom && 'odom', tf && `${odom_frame} → ${base_frame}`].filter(Boolean).join(' and ');
      context.log.info(`leaving ${outputs} to the controller ${claim.by} while it is active`);
    }
    claims.set(claim.by, { odom, tf, endsAtMs: context.now() + CLAIM_LIFE_MS });
  });

  return (output) => {
    for (const [by, claim] of claims) {
      if (claim.endsAtMs < context.now()) claims.delete(by);
      else if (claim[output]) return true;
    }
    return false;
  };
}
