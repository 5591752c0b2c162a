import { defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { wheelsOf } from '@swervebus/config';
import { topics, wheelTopics } from '@swervebus/messages';
import { commandWheel } from './commands.ts';
import { reportJoints } from './feedback.ts';

/** Stands between wheels and motors: wheel commands to `can_msg`, and VESC status to joints. */
export const swerveControl: Actor = defineActor({
  name: 'swerve-control',
  reads: [...Object.values(wheelTopics), topics.vescStatus],
  writes: [topics.canMsg, topics.prevPid, topics.jointStates],
  start(context) {
    const wheels = wheelsOf(context.config);
    for (const wheel of wheels) commandWheel(context, wheel);
    reportJoints(context, wheels);
  },
});

export const service: Service = { start: (environment) => runActor(swerveControl, environment) };
