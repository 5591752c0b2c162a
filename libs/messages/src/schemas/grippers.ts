import * as z from 'zod';
import { defineAction } from '../action.ts';
import { float, floats, header, texts } from '../ros/index.ts';

const flag = z.boolean().default(false);
const outcome = { stalled: flag, reached_goal: flag };

const GripperState = z.strictObject({ position: float, effort: float, ...outcome });

/** A JointState whose `name` may be left out, since a gripper controller has only one joint. */
const fingers = z
  .strictObject({ header, name: texts, position: floats, velocity: floats, effort: floats })
  .prefault({});

const gripperAction = {
  pattern: '{name...}/gripper_cmd',
  server: 'controller-manager',
  callers: ['operator'],
  maxBytes: 4096,
} as const;

/** ROS has two actions of one name. The controller's type says which of them it serves. */
export const gripperActions = {
  gripperCommand: defineAction({
    ...gripperAction,
    goal: z.strictObject({ command: z.strictObject({ position: float, max_effort: float }).prefault({}) }),
    feedback: GripperState,
    result: GripperState,
    rosType: 'control_msgs/action/GripperCommand',
    description: 'Moves a gripper until it arrives or stalls. A new goal pre-empts the running one.',
  }),
  parallelGripperCommand: defineAction({
    ...gripperAction,
    goal: z.strictObject({ command: fingers }),
    feedback: z.strictObject({ state: fingers }),
    result: z.strictObject({ state: fingers, ...outcome }),
    rosType: 'control_msgs/action/ParallelGripperCommand',
    description: 'The parallel gripper controller takes its command as a JointState.',
  }),
};
