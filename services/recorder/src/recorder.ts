import { defineActor, type Actor } from '@swervebus/bus';
import { allTopics } from '@swervebus/messages';
import { capture, type Sink } from './capture.ts';

/** The black box: writes everything in the namespace to a sink. */
export function recorder(sink: Sink): Actor {
  return defineActor({
    name: 'recorder',
    reads: allTopics,
    writes: [],
    // It sends nothing that two instances could double, and a takeover would leave a gap.
    standbyGroup: false,
    start(context) {
      if (!context.config.recorder.enabled)
        return context.log.info('recorder.enabled is false: nothing is recorded');
      const state = capture(context, sink, (problem) => context.log.error(`not recording: ${problem}`));
      context.diagnose(() => [
        {
          level: state.problem === undefined ? 'ok' : 'error',
          message: state.problem === undefined ? '' : `not recording: ${state.problem}`,
          values: { recorded: state.recorded, dropped: state.dropped },
        },
      ]);
    },
  });
}
