import { isDeepStrictEqual } from 'node:util';
import type { Context } from '@swervebus/bus';
import { topics, type OdometryState } from '@swervebus/messages';
import type { ImuHealth } from './imu/fusion.ts';

/** Feedback takes a moment to arrive after a start, and the log need not say so. */
const SETTLING_MS = 2000;

/** What is wrong, in words; empty if nothing is. */
function troubleIn({ source, slipping, silent }: OdometryState): string {
  if (source === 'commands') return 'too little feedback on joint_states: following the commanded motion';
  const causes = [
    ...slipping.map((wheel) => `wheel ${wheel} slips`),
    ...silent.map((wheel) => `wheel ${wheel} is silent`),
  ];
  return causes.map((cause) => `${cause}, and is left out`).join('; ');
}

/**
 * Reports the odometry's data source on its state topic, in diagnostics and in the log. Call the result periodically.
 */
export function reporter(
  context: Context<never, typeof topics.odometryState>,
  current: () => OdometryState,
): () => void {
  const startedAt = context.now();
  let published: OdometryState | undefined;
  let logged = '';
  context.diagnose(() => {
    const state = current();
    const trouble = troubleIn(state);
    const values = { ...state, slipping: state.slipping.join(' '), silent: state.silent.join(' ') };
    return [{ name: 'pose', level: trouble ? 'warn' : 'ok', message: trouble || 'all wheels agree', values }];
  });

  return () => {
    const state = current();
    if (!isDeepStrictEqual(state, published)) context.publish(topics.odometryState, (published = state));
    const trouble = troubleIn(state);
    if (trouble === logged || context.now() - startedAt < SETTLING_MS) return;
    logged = trouble;
    if (trouble) context.log.warn(trouble);
    else context.log.info('all wheels count again');
  };
}

/** Reports the IMU's health in diagnostics and in the log, once an IMU is heard. Call the result periodically. */
export function imuReporter(
  context: Context<never, never>,
  current: () => ImuHealth | undefined,
): () => void {
  let troubled = false;
  context.diagnose(() => {
    const health = current();
    if (!health) return [];
    const { used, trouble, values } = health;
    const message = trouble || (used ? `yaw follows the ${used}` : 'no yaw rate or orientation yet');
    return [{ name: 'imu', level: trouble ? 'warn' : 'ok', message, values }];
  });

  return () => {
    const trouble = current()?.trouble;
    if (trouble && !troubled) context.log.warn(trouble);
    if (!trouble && troubled) context.log.info('the IMU counts again');
    troubled = Boolean(trouble);
  };
}
