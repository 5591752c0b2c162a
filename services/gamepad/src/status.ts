import { isDeepStrictEqual } from 'node:util';
import type { Context } from '@swervebus/bus';
import { at, topics, type PadStatus } from '@swervebus/messages';
import type { PadLink } from './link.ts';

const REPEAT_MS = 1000;
/** Over a network it comes more often, so that the rover soon knows when the link is down. */
const REMOTE_REPEAT_MS = 250;
const STALE_MS = 5000;
/** The message names the axes that are off rest, and those can change with every report. */
const REWORD_MS = 250;

/** Returns a function that makes the pad's status known: on its topic, in diagnostics and in the log. */
export function statusReporter(
  context: Context<typeof topics.padState, typeof topics.padState>,
  instance: string,
  link: PadLink,
): (status: PadStatus) => void {
  const own = at(topics.padState, instance);
  const othersHeardAt = new Map<string, number>();
  let current: PadStatus | undefined;
  let changedAt = -Infinity;

  const publish = (): void => current && context.publish(own, { ...current, link: link.status });

  context.every(REMOTE_REPEAT_MS, () => link.isRemote && publish());
  context.on(topics.padState, (_, { name }) => {
    if (name !== own.name) othersHeardAt.set(name, context.now());
  });
  context.every(REPEAT_MS, () => {
    if (!link.isRemote) publish();
    // An instance that was killed leaves its retained state behind.
    for (const [name, heardAt] of othersHeardAt) {
      if (context.now() - heardAt < STALE_MS) continue;
      othersHeardAt.delete(name);
      context.clear({ ...own, name });
    }
  });
  context.onStop(() => {
    // Otherwise the rover would take this service's silence for a link that is down.
    if (link.isRemote) context.publish(own, { state: 'none', message: 'its gamepad service has stopped' });
    context.clear(own);
  });

  context.diagnose(() => {
    if (!current) return [];
    const { state, message, name, backend, mapping } = current;
    const level = !link.problem && (state === 'ready' || state === 'deadman-released') ? 'ok' : 'warn';
    return [{ name: 'pad', level, message, hardwareId: name, values: { state, backend, mapping } }];
  });

  return (status) => {
    if (isDeepStrictEqual(status, current)) return;
    const staysOffRest = status.state === 'not-at-rest' && current?.state === 'not-at-rest';
    if (staysOffRest && status.stop_held === current?.stop_held && context.now() - changedAt < REWORD_MS)
      return;
    changedAt = context.now();
    const isRoutine =
      [status.state, current?.state].includes('deadman-released') && status.state !== 'silent';
    current = status;
    publish();
    if (status.state === 'none' || status.state === 'silent') context.log.warn(status.message);
    else if (!isRoutine) context.log.info(status.message);
  };
}
