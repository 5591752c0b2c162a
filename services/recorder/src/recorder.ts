import { defineActor, type Actor, type Diagnosis } from '@swervebus/bus';
import { allTopics } from '@swervebus/messages';
import { capture, type CaptureState, type Sink } from './capture.ts';

/** How long a loss shows as a warning, so that whoever glances at the diagnostics sees it. */
const WARN_MS = 60_000;

/** The black box: writes everything in the namespace to a sink. */
export function recorder(sink: Sink): Actor {
  return defineActor({
    name: 'recorder',
    reads: allTopics,
    writes: [],
    // No failover: two recorders do not conflict, and a takeover would leave a gap in the recording.
    standbyGroup: false,
    start(context) {
      if (!context.config.recorder.enabled)
        return context.log.info('recorder.enabled is false: nothing is recorded');
      const state = capture(context, sink, (problem) => context.log.error(`not recording: ${problem}`));
      context.diagnose(() => [diagnose(state, context.now())]);
    },
  });
}

function diagnose(
  { recorded, dropped, droppedAt = -Infinity, problem }: CaptureState,
  now: number,
): Diagnosis {
  const values = { recorded, dropped };
  if (problem !== undefined) return { level: 'error', message: `not recording: ${problem}`, values };
  if (now - droppedAt < WARN_MS)
    return { level: 'warn', message: 'messages were lost: the disk did not keep up, or failed', values };
  return { level: 'ok', message: '', values };
}
