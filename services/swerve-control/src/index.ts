import { defineActor, runActor, watchShutOut, type Actor, type Service } from '@swervebus/bus';
import { wheelsOf } from '@swervebus/config';
import { topics, wheelTopics } from '@swervebus/messages';
import { commandWheel } from './commands.ts';
import { reportJoints } from './feedback.ts';

const NAME = 'swerve-control';

/** Stands between wheels and motors: wheel commands to `can_msg`, and VESC status to joints. */
export const swerveControl: Actor = defineActor({
  name: NAME,
  reads: [...Object.values(wheelTopics), topics.vescStatus, topics.safetyState],
  writes: [topics.canMsg, topics.prevPid, topics.jointStates],
  start(context) {
    const wheels = wheelsOf(context.config);
    const isShutOut = watchShutOut(context);
    for (const wheel of wheels) commandWheel(context, wheel, () => isShutOut(topics.canMsg.name, NAME));
    reportJoints(context, wheels);
  },
});

export const service: Service = { start: (environment) => runActor(swerveControl, environment) };
