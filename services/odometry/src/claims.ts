import type { Context } from '@swervebus/bus';
import { CLAIM_PERIOD_MS, topics, type MessageOf } from '@swervebus/messages';

/** The claim of a manager that has died ends after this long. A base may publish as slowly as once a second. */
const CLAIM_LIFE_MS = 1000 + 2 * CLAIM_PERIOD_MS;
/** The links that a robot's own description joins to each other, so that only one of them may hang from odom. */
const BODY_FRAMES = ['base_link', 'base_footprint'];

type Output = 'odom' | 'tf';

/** Gives a function that tells whether a base controller publishes `odom`, or the body's transform, in our place. */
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
