import * as z from 'zod';
import { ParameterValue } from '../parameter.ts';
import { defineRequest, type Request } from '../request.ts';
import { floats, header, JointState, KeyValue, layout, Text, text, texts, Time } from '../ros/index.ts';
import { DEFAULT_MAX_BYTES, definePayload } from '../topic.ts';

const MANAGER = 'controller-manager';
const flag = z.boolean().default(false);
const code = z.int().min(0).max(255).default(0);

function list<Item extends z.ZodType>(item: Item): z.ZodDefault<z.ZodArray<Item>> {
  return z.array(item).default(() => []);
}

/** The constants of control_msgs/GenericHardwareState that are in use here. */
export const HardwareCode = {
  health: { unknown: 0, ok: 1, degraded: 2, warning: 3, error: 4, fatal: 5 },
  error: { none: 0, unknown: 1, hardware: 2, software: 3, overTravel: 4, softwareEstop: 6 },
  mode: { unknown: 0, manual: 1, auto: 2, safe: 3 },
  power: { unknown: 0, off: 1, standby: 2, on: 3, error: 5, low: 6 },
  connectivity: { unknown: 0, up: 1, down: 2, failure: 3 },
} as const;

const DeviceStatus = z.strictObject({
  header,
  device_id: text,
  hardware_status: list(
    z.strictObject({
      health_status: code,
      error_domain: list(z.int()),
      operational_mode: code,
      power_state: code,
      connectivity_status: code,
      manufacturer: text,
      model: text,
      firmware_version: text,
      state_details: list(KeyValue),
    }),
  ),
  canopen_states: list(z.looseObject({})),
  ethercat_states: list(z.looseObject({})),
  vda5050_states: list(z.looseObject({})),
});
/** One device of a `hardware_status` message, as its writer gives it. */
export type DeviceStatus = z.input<typeof DeviceStatus>;

/** The ids of lifecycle_msgs/State. */
export const LIFECYCLE_IDS = { unconfigured: 1, inactive: 2, active: 3, finalized: 4 } as const;
export type Lifecycle = keyof typeof LIFECYCLE_IDS;

/** The `strictness` of a switch. 0 stands for the manager's default. */
export const Strictness = { BEST_EFFORT: 1, STRICT: 2, AUTO: 3, FORCE_AUTO: 4 } as const;

const lifecycle = z.strictObject({ id: code, label: text }).prefault({});
const withState = list(z.strictObject({ name: text, type: text, state: lifecycle }));

const DynamicJointState = z.strictObject({
  header,
  joint_names: texts,
  interface_values: list(z.strictObject({ interface_names: texts, values: floats })),
});

const dynamicJointStates = {
  schema: DynamicJointState,
  rosType: 'control_msgs/msg/DynamicJointState',
} as const;

export const managerPayloads = {
  dynamicJointStates: definePayload({
    ...dynamicJointStates,
    description: 'Every state interface of every joint. One that has no value is left out.',
  }),
  localDynamicJointStates: definePayload({
    ...dynamicJointStates,
    description: '`dynamic_joint_states` of a manager in a namespace, or with `use_local_topics`.',
  }),
  localJointStates: definePayload({
    schema: JointState,
    rosType: 'sensor_msgs/msg/JointState',
    description: '`joint_states` of a manager in a namespace, or with `use_local_topics`.',
  }),
  localRobotDescription: definePayload({
    schema: Text,
    rosType: 'std_msgs/msg/String',
    maxBytes: 8 * 1024 * 1024,
    bareText: true,
    description: 'The URDF of a controller manager in a namespace.',
  }),
  commands: definePayload({
    schema: z.strictObject({ data: floats, layout }),
    rosType: 'std_msgs/msg/Float64MultiArray',
    maxBytes: 16_384,
    description: 'For a forward command controller: one value for each of its joints.',
  }),
  hardwareStatus: definePayload({
    schema: z.strictObject({ header, hardware_id: text, hardware_device_states: list(DeviceStatus) }),
    rosType: 'control_msgs/msg/HardwareStatus',
    description: "The health, mode and power of each of a hardware component's devices.",
  }),
  customStatus: definePayload({
    schema: Text,
    rosType: 'std_msgs/msg/String',
    description: "A hardware component's own topic, for whatever it has to say.",
  }),
  managerActivity: definePayload({
    schema: z.strictObject({ header, controllers: withState, hardware_components: withState }),
    rosType: 'controller_manager_msgs/msg/ControllerManagerActivity',
    description: "A manager's controllers and hardware, each with its state and (beyond ROS) its `type`.",
  }),
};

function service<Ask extends z.ZodRawShape, Answer extends z.ZodRawShape>(
  name: string,
  rosName: string,
  description: string,
  ask: Ask,
  answer: Answer,
): Request<z.ZodObject<Ask, z.core.$strict>, z.ZodObject<Answer, z.core.$strict>> {
  return defineRequest({
    pattern: `{manager...}/${name}`,
    ask: z.strictObject(ask),
    answer: z.strictObject(answer),
    rosType: `controller_manager_msgs/srv/${rosName}`,
    server: MANAGER,
    // Only parameter files are long. A long list of names would hold up the loop.
    maxBytes: 'param_files' in ask ? DEFAULT_MAX_BYTES : 8192,
    // A list changes nothing, so ROS may ask for it whatever `ros.from_ros` says.
    callers: name.startsWith('list_') ? ['operator', 'ros2-bridge'] : ['operator'],
    description,
  });
}

const name = z.string().max(200);
const names = z
  .array(name)
  .max(1000)
  .default(() => []);
/** As in ROS, a refusal is an answer with `ok: false`. `message` says why. */
const outcome = { ok: z.boolean(), message: text };
const outcomeWithWarnings = { ...outcome, warnings: texts };

const interfaces = list(
  z.strictObject({
    name: text,
    data_type: z.string().default('double'),
    is_available: flag,
    is_claimed: flag,
  }),
);

const ControllerState = z.strictObject({
  name: text,
  state: text,
  type: text,
  is_async: flag,
  update_rate: z.number().default(0),
  claimed_interfaces: texts,
  required_command_interfaces: texts,
  required_state_interfaces: texts,
  is_chainable: flag,
  is_chained: flag,
  exported_state_interfaces: texts,
  reference_interfaces: texts,
  chain_connections: list(z.strictObject({ name: text, reference_interfaces: texts })),
});
export type ControllerState = z.output<typeof ControllerState>;

const HardwareComponentState = z.strictObject({
  name: text,
  type: text,
  is_async: flag,
  rw_rate: z.number().default(0),
  plugin_name: text,
  class_type: text.describe("Humble's name for `plugin_name`."),
  state: lifecycle,
  command_interfaces: interfaces,
  state_interfaces: interfaces,
});
export type HardwareComponentState = z.output<typeof HardwareComponentState>;

export const managerRequests = {
  managerParameters: defineRequest({
    pattern: '{manager...}/parameters',
    maxBytes: 8192,
    ask: z.strictObject({}),
    answer: z.strictObject({ parameters: z.record(z.string(), ParameterValue) }),
    server: MANAGER,
    callers: ['operator', 'ros2-bridge'],
    description: "The manager's own parameters, by names such as `update_rate` and `arm_controller.type`.",
  }),
  listControllers: service(
    'list_controllers',
    'ListControllers',
    'The loaded controllers, with their states and interfaces.',
    {},
    { controller: list(ControllerState) },
  ),
  listControllerTypes: service(
    'list_controller_types',
    'ListControllerTypes',
    'The types of controller that can be loaded.',
    {},
    { types: texts, base_classes: texts },
  ),
  loadController: service(
    'load_controller',
    'LoadController',
    "Loads a controller. Beyond ROS, it takes the spawner's type, namespace and parameter files.",
    {
      name,
      type: name.optional(),
      namespace: name.optional(),
      param_files: z
        .array(z.strictObject({ name: z.string().max(4096), text: z.string() }))
        .max(16)
        .optional(),
    },
    outcome,
  ),
  configureController: service(
    'configure_controller',
    'ConfigureController',
    "Checks a controller's parameters, and makes it inactive.",
    { name },
    outcomeWithWarnings,
  ),
  cleanupController: service(
    'cleanup_controller',
    'CleanupController',
    'Makes an inactive controller unconfigured.',
    { name },
    outcome,
  ),
  unloadController: service(
    'unload_controller',
    'UnloadController',
    'Unloads a controller that is not active.',
    { name },
    outcome,
  ),
  switchController: service(
    'switch_controller',
    'SwitchController',
    'Deactivates and activates controllers between two cycles. One named in both lists restarts.',
    {
      activate_controllers: names,
      deactivate_controllers: names,
      start_controllers: names.describe('The older name of `activate_controllers`.'),
      stop_controllers: names.describe('The older name of `deactivate_controllers`.'),
      strictness: z.int().min(0).max(4).default(0).describe('1 best effort, 2 strict, 3 auto, 4 force auto.'),
      activate_asap: flag,
      start_asap: flag,
      timeout: Time.prefault({}).describe('How long to wait for hardware that is not ready; 0 is 1 s.'),
    },
    outcome,
  ),
  listHardwareComponents: service(
    'list_hardware_components',
    'ListHardwareComponents',
    'The hardware components, with their states and interfaces.',
    {},
    { component: list(HardwareComponentState) },
  ),
  listHardwareInterfaces: service(
    'list_hardware_interfaces',
    'ListHardwareInterfaces',
    'Every command and state interface, and whether it is available and claimed.',
    {},
    { command_interfaces: interfaces, state_interfaces: interfaces },
  ),
  setHardwareComponentState: service(
    'set_hardware_component_state',
    'SetHardwareComponentState',
    'Takes a hardware component to a state, given by its `id` or its `label`.',
    { name, target_state: lifecycle },
    { ...outcome, state: lifecycle },
  ),
};
