import type { Context } from '@swervebus/bus';
import { at, topics, type PadStatus } from '@swervebus/messages';
import type { Settings } from './pad.ts';

const REPEAT_MS = 1000;
const STALE_MS = 5000;

/** What to tell the driver about a pad that is plugged in. */
export function advice(state: PadStatus['state'], hasReported: boolean, settings: Settings): string {
  if (state === 'silent') return 'the pad has gone silent: come closer, and let go of the sticks';
  if (state === 'deadman-released') return `hold ${settings.deadman_button} to drive`;
  if (state === 'ready') return 'the pad is ready';
  return hasReported
    ? 'the pad is not at rest: let go of the sticks, triggers and d-pad'
    : 'the pad has not reported yet: press A';
}

/** Returns a function that makes the pad's status known: on its topic, in diagnostics and in the log. */
export function statusReporter(
  context: Context<typeof topics.padState, typeof topics.padState>,
  instance: string,
): (status: PadStatus) => void {
  const own = at(topics.padState, instance);
  const othersHeardAt = new Map<string, number>();
  let current: PadStatus | undefined;

  context.on(topics.padState, (_, { name }) => {
    if (name !== own.name) othersHeardAt.set(name, context.now());
  });
  context.every(REPEAT_MS, () => {
    if (current) context.publish(own, current);
    // An instance that was killed leaves its retained state behind.
    for (const [name, heardAt] of othersHeardAt) {
      if (context.now() - heardAt < STALE_MS) continue;
      othersHeardAt.delete(name);
      context.clear({ ...own, name });
    }
  });
  context.onStop(() => context.clear(own));

  context.diagnose(() => {
    if (!current) return [];
    const { state, message, name, backend, mapping } = current;
    const level = state === 'ready' || state === 'deadman-released' ? 'ok' : 'warn';
    return [{ name: 'pad', level, message, hardwareId: name, values: { state, backend, mapping } }];
  });

  return (status) => {
    if (status.message === current?.message && status.name === current.name) return;
    const isRoutine =
      [status.state, current?.state].includes('deadman-released') && status.state !== 'silent';
    current = status;
    context.publish(own, status);
    if (status.state === 'none' || status.state === 'silent') context.log.warn(status.message);
    else if (!isRoutine) context.log.info(status.message);
  };
}
