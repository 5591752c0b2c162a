import { defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { topics, wheelTopics } from '@swervebus/messages';
import { Pilot } from './pilot.ts';

/** Turns the motion wanted of the body into a speed and an angle for each wheel. It also reads the topics under `mux`. */
export const swerveIk: Actor = defineActor({
  name: 'swerve-ik',
  reads: [
    topics.swerve,
    topics.cmdVel,
    topics.joy,
    topics.odom,
    topics.prevPid,
    topics.jointStates,
    topics.safetyState,
    topics.driveState,
  ],
  writes: [...Object.values(wheelTopics), topics.driveState],
  start: (context) => new Pilot(context).start(),
});

export const service: Service = { start: (environment) => runActor(swerveIk, environment) };
