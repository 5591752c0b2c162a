import { actionAt, actions, at, topics, TrajectoryCode } from '@swervebus/messages';
import { defineController, type ControllerContext, type ControllerType } from '../../controller.ts';
import { pace } from '../pace.ts';
import { Axis } from './axis.ts';
import { aborted, Follower } from './follower.ts';
import { listenToTopic, serveAction } from './inputs.ts';
import { Intake } from './intake.ts';
import { snapshot } from './messages.ts';
import { checkParameters, Parameters, reportUnused } from './parameters.ts';

/** After a stall of more than this many periods, a trajectory runs late rather than leaping ahead. */
const MAX_PERIODS_PER_STEP = 5;

export const jointTrajectoryController: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    checkParameters(parameters);
    reportUnused(parameters, context);
    const { joints, command_joints, state_interfaces } = parameters;
    const axes = joints.map(
      (name, index) => new Axis(name, command_joints[index] ?? name, parameters, context),
    );
    const follower = new Follower(axes, parameters);
    const speedScaling = speedScalingOf(parameters, context);
    const intake = new Intake(context);
    listenToTopic({ follower, intake, parameters, context });
    const runningGoal = serveAction({ follower, intake, parameters, context });

    const stateTopic = at(topics.controllerState, context.name);
    const feedbackTopic = actionAt(actions.followJointTrajectory, context.name).feedback;
    const [stateIsDue, feedbackIsDue] = [
      pace(parameters.state_publish_rate),
      pace(parameters.action_monitor_rate),
    ];
    const report = (period: number): void => {
      const withState = stateIsDue(period);
      const goal_id = feedbackIsDue(period) ? runningGoal() : undefined;
      if (!withState && !goal_id) return;
      const { desired, actual, error, output } = snapshot(axes, state_interfaces, follower.elapsed);
      const common = { header: { stamp: context.stamp() }, joint_names: joints, error };
      if (withState) context.publish(stateTopic, { ...common, reference: desired, feedback: actual, output });
      if (goal_id) context.publish(feedbackTopic, { goal_id, feedback: { ...common, desired, actual } });
    };

    const halt = (reason: string): void => {
      intake.interrupt(reason);
      follower.halt(aborted(TrajectoryCode.INVALID_GOAL, reason));
    };
    const longestStep = Math.max(0.05, MAX_PERIODS_PER_STEP / context.updateRate);
    return {
      activate: () => halt('the controller was restarted'),
      halt,
      deactivate: halt,
      isAtRest: (message) => topics.jointTrajectory.schema.parse(message).points.length === 0,
      update(_time, period) {
        follower.update(Math.min(period, longestStep), speedScaling());
        report(period);
      },
    };
  },
});

/** If the hardware stops reporting the scaling factor, the trajectory pauses. */
function speedScalingOf({ speed_scaling }: Parameters, context: ControllerContext): () => number {
  if (!speed_scaling.state_interface) {
    let wanted = speed_scaling.initial_scaling_factor;
    context.on(at(topics.speedScalingInput, context.name), ({ factor }) => void (wanted = factor));
    return () => wanted;
  }
  context.noEffect(['speed_scaling', 'initial_scaling_factor'], 'the state interface gives the factor');
  const factor = context.state(speed_scaling.state_interface);
  return () => (Number.isFinite(factor.value) ? Math.max(0, factor.value) : 0);
}
