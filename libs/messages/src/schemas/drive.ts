import * as z from 'zod';
import { JointState, layout } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

export const CORNERS = ['FL', 'FR', 'BL', 'BR'] as const;
export type Corner = (typeof CORNERS)[number];

const COMMAND_BYTES = 8192;
const unit = z.number().min(-1).max(1);

const Sticks = z.strictObject({ data: z.tuple([unit, unit, unit, unit]), layout });
/** Forward, right, left trigger, right trigger. */
export type Sticks = z.output<typeof Sticks>['data'];
export const STICKS_AT_REST: Readonly<Sticks> = [0, 0, -1, -1];

/** Triggers that are pulled equally far cancel out. */
export function sticksAtRest([forward, right, leftTrigger, rightTrigger]: Sticks): boolean {
  return forward === 0 && right === 0 && leftTrigger === rightTrigger;
}

const WheelCommand = z.strictObject({ data: z.tuple([unit, z.number()]), layout });

const reading = (description: string): z.ZodOptional<z.ZodNumber> =>
  z.number().optional().describe(description);

/** A field is left out while the status frame that carries it is not being heard. */
export const VescStatus = z.strictObject({
  erpm: reading('Electrical RPM.'),
  duty: reading('−1…1.'),
  motor_current: reading('A.'),
  input_current: reading('A.'),
  voltage: reading('V, at the input.'),
  fet_temp_c: reading('°C.'),
  motor_temp_c: reading('°C.'),
  position_deg: reading('0…360, as SET_POS takes it.'),
  tachometer: reading('Six counts to an electrical turn.'),
  amp_hours: reading('Drawn since power-on.'),
  amp_hours_charged: reading('Returned since power-on.'),
  watt_hours: reading('Drawn since power-on.'),
  watt_hours_charged: reading('Returned since power-on.'),
  adc: z.array(z.number()).optional().describe('V, on the three ADC inputs.'),
  ppm: reading('−1…1.'),
  fault_code: reading('0 for none.'),
  fault: z.string().optional().describe("The fault's name in the firmware, such as OVER_TEMP_FET."),
  reboots: z.int().default(0).describe('Start-ups that the CAN driver has seen. Counters restart with each.'),
});
export type VescStatus = z.output<typeof VescStatus>;

export const drivePayloads = {
  swerve: definePayload({
    schema: Sticks,
    rosType: 'std_msgs/msg/Float32MultiArray',
    maxBytes: COMMAND_BYTES,
    description:
      'The sticks: `[forward, right, left_trigger, right_trigger]`, each −1…1. A released trigger is −1.',
  }),
  wheel: definePayload({
    schema: WheelCommand,
    rosType: 'std_msgs/msg/Float32MultiArray',
    maxBytes: COMMAND_BYTES,
    description:
      'One wheel: `[speed, angle]`. Speed is −1…1; the angle is in degrees, clockwise from forward.',
  }),
  canMsg: definePayload({
    schema: z.strictObject({ data: z.string() }),
    rosType: 'std_msgs/msg/String',
    maxBytes: COMMAND_BYTES,
    bareText: true,
    description:
      'Motor commands, one a line: `70 CAN_PACKET_SET_RPM 3000.0 float`. The bare text is accepted too.',
  }),
  vescStatus: definePayload({
    maxBytes: 8192,
    schema: VescStatus,
    description: 'What one VESC reports. A field is left out while its status frame is not being heard.',
  }),
  prevPid: definePayload({
    schema: z.strictObject({ vesc_id: z.int().min(0).max(254).default(0), pid_angle: z.number().default(0) }),
    rosType: 'custom_msgs_srvs/msg/SwervePrevAngle',
    description: "A steering position, in the VESC's own degrees.",
  }),
  jointStates: definePayload({
    schema: JointState,
    rosType: 'sensor_msgs/msg/JointState',
    description:
      'Joint positions and velocities, in rad and rad/s. A joint that is not being heard is left out.',
  }),
};
