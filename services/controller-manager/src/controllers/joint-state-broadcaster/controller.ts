import { at, didYouMean, quote, topics, type DraftOf } from '@swervebus/messages';
import * as z from 'zod';
import { defineController, type ControllerContext, type StateInterface } from '../../controller.ts';
import { splitInterface } from '../../runtime/slot.ts';

const MOVEMENT = ['position', 'velocity', 'effort'] as const;
type Movement = (typeof MOVEMENT)[number];

// ROS cannot read an empty list, so files hold [""] instead.
const names = z
  .array(z.string())
  .default([])
  .transform((list) => [...new Set(list.filter(Boolean))]);

const Parameters = z.strictObject({
  use_local_topics: z.boolean().default(false),
  joints: names,
  interfaces: names,
  extra_joints: names,
  use_urdf_to_filter: z.boolean().default(true),
  publish_dynamic_joint_states: z.boolean().default(true),
  frame_id: z.string().default('base_link'),
  map_interface_to_joint_state: z
    .strictObject({
      position: z.string().default('position'),
      velocity: z.string().default('velocity'),
      effort: z.string().default('effort'),
    })
    .prefault({}),
});
type Parameters = z.output<typeof Parameters>;

/** A joint's interfaces, by kind. */
type Readings = ReadonlyMap<string, StateInterface>;

interface Layout {
  /** For `dynamic_joint_states`: sensors and GPIOs too. */
  readonly all: readonly (readonly [string, Readings])[];
  /** For `joint_states`. */
  readonly moving: readonly ({ readonly name: string } & Partial<Record<Movement, StateInterface>>)[];
}

export const jointStateBroadcaster = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    const { joints, interfaces, use_local_topics, frame_id } = parameters;
    const chosen = joints.length > 0 && interfaces.length > 0;
    if (!chosen && joints.length > 0) context.noEffect(['joints'], 'it counts only together with interfaces');
    if (!chosen && interfaces.length > 0)
      context.noEffect(['interfaces'], 'it counts only together with joints');
    if (chosen && context.joints.size > 0) checkJoints(joints, context);
    const plainTopic = use_local_topics
      ? at(topics.localJointStates, context.name)
      : context.inNamespace(topics.jointStates);
    const dynamicTopic = use_local_topics
      ? at(topics.localDynamicJointStates, context.name)
      : context.inNamespace(topics.dynamicJointStates);

    const wanted = joints.flatMap((joint) => interfaces.map((kind) => `${joint}/${kind}`));
    let available = context.availableStates();
    let layout: Layout = { all: [], moving: [] };
    const arrange = (): readonly StateInterface[] => {
      available = context.availableStates();
      const states = chosen
        ? wanted.flatMap((name) => available.find((each) => each.name === name) ?? [])
        : available;
      layout = layoutOf(
        states,
        parameters,
        chosen || !parameters.use_urdf_to_filter ? undefined : context.joints,
      );
      return states;
    };

    return {
      activate() {
        const found = arrange().map(({ name }) => name);
        const missing = chosen ? wanted.filter((name) => !found.includes(name)) : [];
        if (chosen && found.length === 0)
          throw new Error(`none of these is available: ${missing.join(', ')}`);
        if (missing.length > 0) context.log.warn(`not available, and left out: ${missing.join(', ')}`);
      },
      update() {
        if (context.availableStates() !== available) arrange();
        const header = { stamp: context.stamp(), frame_id };
        for (const message of jointStates(layout)) context.publish(plainTopic, { header, ...message });
        if (parameters.publish_dynamic_joint_states)
          context.publish(dynamicTopic, { header, ...dynamicStates(layout) });
      },
    };
  },
});

/** A name that is neither a joint nor a sensor is a mistake. A missing interface may be intentional. */
function checkJoints(joints: readonly string[], context: ControllerContext): void {
  const known = [
    ...context.joints.keys(),
    ...context.availableStates().map(({ name }) => splitInterface(name)[0]),
  ];
  for (const [index, joint] of joints.entries()) {
    const cause = `the joint ${quote(joint)} is not in the URDF${didYouMean(joint, known)}`;
    if (!known.includes(joint)) context.noEffect(['joints', index], cause);
  }
}

function layoutOf(
  states: readonly StateInterface[],
  { extra_joints, map_interface_to_joint_state: kindOf }: Parameters,
  urdfJoints: ReadonlyMap<string, unknown> | undefined,
): Layout {
  const byJoint = new Map<string, Map<string, StateInterface>>();
  for (const state of states) {
    const [joint, kind] = splitInterface(state.name);
    byJoint.set(joint, (byJoint.get(joint) ?? new Map<string, StateInterface>()).set(kind, state));
  }
  const order = [...(urdfJoints ?? byJoint).keys()];
  const extras = extra_joints.filter((joint) => !byJoint.has(joint));
  for (const joint of extras)
    byJoint.set(
      joint,
      new Map(MOVEMENT.map((field) => [kindOf[field], { name: `${joint}/${field}`, value: 0 }])),
    );

  const moving = [...order.filter((joint) => !extras.includes(joint)), ...extras].map((name) => {
    const readings = byJoint.get(name);
    const [position, velocity, effort] = MOVEMENT.map((field) => readings?.get(kindOf[field]));
    return { name, position, velocity, effort };
  });
  return { all: [...byJoint], moving: moving.filter((joint) => MOVEMENT.some((field) => joint[field])) };
}

const hasValue = (state: StateInterface | undefined): boolean => Number.isFinite(state?.value);

/**
 * ROS uses NaN for a missing value, which is null here. Readers expect every position to be a number, so joints without
 * a position go in a separate message.
 */
function jointStates({ moving }: Layout): DraftOf<typeof topics.jointStates>[] {
  const placed = moving.filter(({ position }) => hasValue(position));
  const others = moving.filter(
    (joint) => !hasValue(joint.position) && MOVEMENT.some((field) => hasValue(joint[field])),
  );
  return [placed, others]
    .filter((joints) => joints.length > 0)
    .map((joints) => {
      const column = (field: Movement): (number | null)[] =>
        joints.some((joint) => hasValue(joint[field]))
          ? joints.map(({ [field]: state }) => (state && hasValue(state) ? state.value : null))
          : [];
      return {
        name: joints.map(({ name }) => name),
        position: column('position').filter((value) => value !== null),
        velocity: column('velocity'),
        effort: column('effort'),
      };
    });
}

function dynamicStates({ all }: Layout): DraftOf<typeof topics.dynamicJointStates> {
  return {
    joint_names: all.map(([name]) => name),
    interface_values: all.map(([, readings]) => {
      const known = [...readings].filter(([, state]) => hasValue(state));
      return { interface_names: known.map(([kind]) => kind), values: known.map(([, { value }]) => value) };
    }),
  };
}
