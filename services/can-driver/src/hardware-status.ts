import type { Config } from '@swervebus/config';
import { HardwareCode, type DeviceStatus, type SafetyState } from '@swervebus/messages';
import { diagnoseMotor } from './diagnoses.ts';
import type { Motor } from './motor.ts';

const { health, error, mode, power, connectivity } = HardwareCode;

/** One VESC as a device of control_msgs/HardwareStatus. */
export function deviceStatus(motor: Motor, state: SafetyState, config: Config, now: number): DeviceStatus {
  const { vesc } = motor;
  const condition = vesc.condition(now);
  const { level, message } = diagnoseMotor(motor, config, now);
  const { voltage = Infinity } = vesc.status(now);
  const heard = condition !== 'never-heard' && condition !== 'awaited' && condition !== 'silent';
  const held = vesc.spec.corner ? state.stopped : state.estop || state.hardware_stop.includes(vesc.spec.id);
  const powerState = voltage < config.safety.low_battery_v ? power.low : power.on;
  return {
    device_id: String(vesc.spec.id),
    hardware_status: [
      {
        health_status:
          condition === 'never-heard'
            ? health.unknown
            : { ok: health.ok, warn: health.warning, error: health.error }[level],
        error_domain: [
          ...(condition === 'faulted' ? [error.hardware] : []),
          ...(state.estop ? [error.softwareEstop] : []),
        ],
        operational_mode: held ? mode.safe : mode.auto,
        power_state: heard ? powerState : power.unknown,
        connectivity_status: {
          'never-heard': connectivity.unknown,
          awaited: connectivity.unknown,
          silent: connectivity.down,
          deaf: connectivity.failure,
          faulted: connectivity.up,
          killed: connectivity.up,
          booting: connectivity.up,
          'out-of-range': connectivity.up,
          ok: connectivity.up,
        }[condition],
        model: 'VESC',
        state_details: [
          { key: 'name', value: vesc.spec.name },
          { key: 'message', value: message },
        ],
      },
    ],
  };
}
