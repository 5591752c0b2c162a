import type { Diagnosis } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import type { SafetyState } from '@swervebus/messages';
import type { Motor } from './motor.ts';
import { turningText } from './safety-state.ts';
import { outOfRangeText, troubleWith } from './verdict.ts';

export function diagnoseMotor(motor: Motor, { safety }: Config, now: number): Diagnosis {
  const { vesc } = motor;
  const { voltage, fet_temp_c, motor_temp_c, erpm, motor_current, position_deg, fault, reboots } =
    vesc.status(now);
  const outOfRangeDeg = vesc.outOfRangeDeg(now);
  const hottest = Math.max(fet_temp_c ?? -Infinity, motor_temp_c ?? -Infinity);
  const trouble =
    troubleWith(vesc, now) ??
    turningText(motor) ??
    (outOfRangeDeg === undefined ? undefined : outOfRangeText(vesc.spec, outOfRangeDeg));
  const warnings = [
    motor.lowSpeedWarning,
    vesc.condition(now) === 'never-heard' && 'never heard',
    voltage !== undefined && voltage < safety.low_battery_v && `low battery: ${voltage} V`,
    hottest > safety.hot_c && `hot: ${hottest} °C`,
  ].filter(Boolean);
  return {
    name: `vesc/${vesc.spec.id}`,
    hardwareId: vesc.spec.name,
    level: trouble ? 'error' : warnings.length > 0 ? 'warn' : 'ok',
    message: [trouble, ...warnings].filter(Boolean).join('; ') || 'ok',
    values: { erpm, motor_current, position_deg, voltage, fet_temp_c, motor_temp_c, fault, reboots },
  };
}

/** Only a dead CAN link is an error of the driver. A driver that enforces a stop is working as it should. */
export function diagnoseDriver(state: SafetyState, values: Diagnosis['values']): Diagnosis {
  const message = state.reason || state.warnings.join('; ');
  if (!state.can_up) return { level: 'error', message, values };
  return { level: message ? 'warn' : 'ok', message, values };
}
