import * as z from 'zod';
import { actionAt, type Action } from './action.ts';
import { matcherOf } from './names.ts';
import type { Request } from './request.ts';
import { topic, type Topic } from './topic.ts';
import {
  controllerActions,
  controllerRequests,
  controllerPayloads as controller,
} from './schemas/controllers.ts';
import { drivePayloads as drive } from './schemas/drive.ts';
import { gripperActions } from './schemas/grippers.ts';
import { holdRequests } from './schemas/hold.ts';
import { managerRequests, managerPayloads as manager } from './schemas/manager.ts';
import { monitorRequests, monitorPayloads as monitor } from './schemas/monitor.ts';
import { motionRequests, motionPayloads as motion } from './schemas/motion.ts';
import { padPayloads as pad } from './schemas/pad.ts';
import { safetyRequests, safetyPayloads as safety } from './schemas/safety.ts';
import { setupRequests, setupPayloads as setup } from './schemas/setup.ts';
import { simulatorPayloads as simulator } from './schemas/simulator.ts';
import { systemPayloads as system } from './schemas/system.ts';
import { vescSettingsRequests } from './schemas/vesc-settings.ts';

const [OPERATOR, MANAGER, EVERY_SERVICE] = ['operator', 'controller-manager', '*'];
/** In place of a rate, for a topic that has no fixed one. */
const _ = undefined;

/**
 * The topic table. Types, validation, permissions, the bridge's defaults and the reference come from it.
 *
 * Each line gives the name below the namespace, the kind, the rate in Hz, who may write it, and its payload from
 * schemas/. The kind decides the rest: a `state` is retained, and a `command` is dropped when it is late.
 */
// prettier-ignore
export const topics = {
  swerve:      topic('swerve',           'command',      20, ['gamepad', OPERATOR],       drive.swerve),
  swerveFL:    topic('swerve_FL',        'command',      20, ['swerve-ik'],               drive.wheel),
  swerveFR:    topic('swerve_FR',        'command',      20, ['swerve-ik'],               drive.wheel),
  swerveBL:    topic('swerve_BL',        'command',      20, ['swerve-ik'],               drive.wheel),
  swerveBR:    topic('swerve_BR',        'command',      20, ['swerve-ik'],               drive.wheel),
  canMsg:      topic('can_msg',          'command',     160, ['swerve-control', MANAGER], drive.canMsg),
  vescStatus:  topic('vesc/{id}/status', 'measurement',  50, ['can-driver'],              drive.vescStatus),
  prevPid:     topic('prev_pid',         'measurement',  80, ['swerve-control'],          drive.prevPid),
  jointStates: topic('joint_states',     'measurement',  50, ['swerve-control', MANAGER], drive.jointStates),

  joy:           topic('joy',                      'command', 20, ['gamepad', OPERATOR], pad.joy),
  joyFeedback:   topic('joy/set_feedback',         'request',  _, [OPERATOR],            pad.joyFeedback),
  teleopButtons: topic('teleop/buttons',           'state',    1, ['teleop'],            pad.teleopButtons),
  padState:      topic('gamepad/{instance}/state', 'state',    1, ['gamepad'],           pad.padState),

  cmdVel:           topic('cmd_vel',           'command',     20, ['teleop', OPERATOR],   motion.cmdVel),
  driveState:       topic('drive/state',       'state',        _, ['swerve-ik'],          motion.driveState),
  odometryState:    topic('odometry/state',    'state',        _, ['odometry'],           motion.odometryState),
  odometryClaim:    topic('odometry/claim',    'measurement',  _, [MANAGER],              motion.odometryClaim),
  imu:              topic('imu',               'measurement',  _, ['simulator'],          motion.imu),
  odom:             topic('odom',              'measurement', 50, ['odometry', MANAGER],  motion.odom),
  tf:               topic('tf',                'measurement', 50, ['odometry', MANAGER],  motion.tf),
  tfStatic:         topic('tf_static',         'state',        _, ['odometry'],           motion.tfStatic),
  robotDescription: topic('robot_description', 'state',        _, ['odometry', OPERATOR], motion.robotDescription),

  estop:       topic('safety/estop',    'command', _, ['gamepad', OPERATOR],   safety.estop),
  safetyState: topic('safety/state',    'state',   _, ['can-driver'],          safety.safetyState),
  shutOut:     topic('safety/shut_out', 'event',   _, ['can-driver', MANAGER], safety.shutOut),

  presence:    topic('status/{service}/{instance}', 'state',       _, [EVERY_SERVICE], system.presence),
  heartbeat:   topic('heartbeat/{service}',         'event',       _, [EVERY_SERVICE], system.heartbeat),
  clockProbe:  topic('clock/{address}/probe',       'event',       _, [EVERY_SERVICE], system.clockProbe),
  clockAnswer: topic('clock/{address}/answer',      'event',       _, [EVERY_SERVICE], system.clockAnswer),
  errors:      topic('errors',                      'event',       _, [EVERY_SERVICE], system.errors),
  diagnostics: topic('diagnostics',                 'measurement', 1, [EVERY_SERVICE], system.diagnostics),

  digest:  topic('dashboard/digest', 'event', 5, ['dashboard'], monitor.digest),
  summary: topic('summary',          'state', _, ['dashboard'], monitor.summary),

  simBody:  topic('sim/body',  'measurement', 10, ['simulator'], simulator.simBody),
  simHand:  topic('sim/hand',  'request',      _, [OPERATOR],    simulator.simHand),
  simPose:  topic('sim/pose',  'measurement', 25, ['simulator'], simulator.simPose),
  simFault: topic('sim/fault', 'request',      _, [OPERATOR],    simulator.simFault),
  simState: topic('sim/state', 'state',        _, ['simulator'], simulator.simState),

  setupState: topic('setup/state', 'state',       _, ['setup'],      setup.setupState),
  setupHold:  topic('setup/hold',  'command',     _, [OPERATOR],     setup.setupHold),
  setupBench: topic('setup/bench', 'measurement', _, ['can-driver'], setup.setupBench),

  dynamicJointStates:      topic('dynamic_joint_states',           'measurement', _, [MANAGER],               manager.dynamicJointStates),
  localDynamicJointStates: topic('{name...}/dynamic_joint_states', 'measurement', _, [MANAGER],               manager.localDynamicJointStates),
  localJointStates:        topic('{name...}/joint_states',         'measurement', _, [MANAGER],               manager.localJointStates),
  localRobotDescription:   topic('{name...}/robot_description',    'state',       _, [OPERATOR],              manager.localRobotDescription),
  commands:                topic('{name...}/commands',             'command',     _, [OPERATOR],              manager.commands),
  hardwareStatus:          topic('{name...}/hardware_status',      'measurement', _, [MANAGER, 'can-driver'], manager.hardwareStatus),
  customStatus:            topic('{name...}/custom_status',        'measurement', _, [MANAGER],               manager.customStatus),
  managerActivity:         topic('{manager...}/activity',          'state',       _, [MANAGER],               manager.managerActivity),

  baseReference:          topic('{name...}/reference',           'command',     _, ['teleop', OPERATOR], controller.baseReference),
  baseReferenceUnstamped: topic('{name...}/reference_unstamped', 'command',     _, ['teleop', OPERATOR], controller.baseReferenceUnstamped),
  baseCmdVel:             topic('{name...}/cmd_vel',             'command',     _, ['teleop', OPERATOR], controller.baseCmdVel),
  baseCmdVelUnstamped:    topic('{name...}/cmd_vel_unstamped',   'command',     _, ['teleop', OPERATOR], controller.baseCmdVelUnstamped),
  baseCmdVelOut:          topic('{name...}/cmd_vel_out',         'measurement', _, [MANAGER],            controller.baseCmdVelOut),
  baseOdometry:           topic('{name...}/odometry',            'measurement', _, [MANAGER],            controller.baseOdometry),
  baseOdom:               topic('{name...}/odom',                'measurement', _, [MANAGER],            controller.baseOdom),
  baseTfOdometry:         topic('{name...}/tf_odometry',         'measurement', _, [MANAGER],            controller.baseTfOdometry),
  controllerState:        topic('{name...}/controller_state',    'measurement', _, [MANAGER],            controller.controllerState),
  jointTrajectory:        topic('{name...}/joint_trajectory',    'command',     _, [OPERATOR],           controller.jointTrajectory),
  speedScalingInput:      topic('{name...}/speed_scaling_input', 'event',       _, [OPERATOR],           controller.speedScalingInput),
  pidReference:           topic('{name...}/reference',           'command',     _, ['teleop', OPERATOR], controller.pidReference),
  pidMeasuredState:       topic('{name...}/measured_state',      'measurement', _, [OPERATOR],           controller.pidMeasuredState),
  sensorImu:              topic('{name...}/imu',                 'measurement', _, [MANAGER],            controller.sensorImu),
  sensorWrench:           topic('{name...}/wrench',              'measurement', _, [MANAGER],            controller.sensorWrench),
};

export const wheelTopics = {
  FL: topics.swerveFL,
  FR: topics.swerveFR,
  BL: topics.swerveBL,
  BR: topics.swerveBR,
} as const;

export const requests = {
  ...motionRequests,
  ...safetyRequests,
  ...holdRequests,
  ...monitorRequests,
  ...setupRequests,
  ...vescSettingsRequests,
  ...managerRequests,
  ...controllerRequests,
};
export const actions = { ...controllerActions, ...gripperActions };

export const allActions: readonly Action[] = Object.values<Action>(actions);
export const allRequests: readonly Request[] = Object.values<Request>(requests);

/** Every topic, with those that carry requests and goals. */
export const allTopics: readonly Topic[] = onePerName([
  ...Object.values<Topic>(topics),
  ...[...allRequests, ...allActions.flatMap((action) => [action.sendGoal, action.cancelGoal])].flatMap(
    ({ request, response }) => [request, response],
  ),
  ...allActions.flatMap((action) => [action.feedback, action.result]),
]);

/**
 * Some topic names carry a different payload for each kind of controller. Merges them into one entry that takes any.
 */
function onePerName(entries: readonly Topic[]): Topic[] {
  return entries.flatMap((topic) => {
    const variants = entries.filter(({ pattern }) => pattern === topic.pattern);
    if (variants.length === 1) return topic;
    if (variants[0] !== topic) return [];
    const shapes = variants.flatMap(({ schema }) => (schema instanceof z.ZodUnion ? schema.options : schema));
    const descriptions = new Set(variants.map(({ description }) => description));
    return { ...topic, schema: z.union(shapes), description: [...descriptions].join(' '), variants };
  });
}

const isOpenEnded = (topic: Topic): number => Number(topic.pattern.includes('...}'));
const matchers = allTopics
  .toSorted((a, b) => isOpenEnded(a) - isOpenEnded(b))
  .map((topic) => ({ topic, match: matcherOf(topic.pattern) }));

/** Of the entries that share a topic's name, the one that a message is for. */
export function variantOf(topic: Topic, message: unknown): Topic | undefined {
  return topic.variants?.find(({ schema }) => schema.safeParse(message).success);
}

/** The actions of this name: one, or one for each ROS type that it can have. */
export function actionsNamed(name: string): Action[] {
  return allActions.flatMap((action) => {
    const values = matcherOf(action.name)(name);
    return values ? actionAt(action, ...values) : [];
  });
}

/** The table's entry for a name below the namespace, such as `vesc/70/status`, under that name. */
export function findTopic(name: string): Topic | undefined {
  const entry = matchers.find(({ match }) => match(name));
  return entry && { ...entry.topic, name };
}
