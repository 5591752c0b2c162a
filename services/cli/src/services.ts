import type { Service } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';

/** Only the service that runs is loaded. */
const SERVICES = new Map<string, () => Promise<{ service: Service }>>([
  ['broker', () => import('@swervebus/broker')],
  ['gamepad', () => import('@swervebus/gamepad')],
  ['teleop', () => import('@swervebus/teleop')],
  ['swerve-ik', () => import('@swervebus/swerve-ik')],
  ['swerve-control', () => import('@swervebus/swerve-control')],
  ['can-driver', () => import('@swervebus/can-driver')],
  ['odometry', () => import('@swervebus/odometry')],
  ['ros2-bridge', () => import('@swervebus/ros2-bridge')],
  ['controller-manager', () => import('@swervebus/controller-manager')],
  ['dashboard', () => import('@swervebus/dashboard')],
  ['recorder', () => import('@swervebus/recorder')],
  ['setup', () => import('@swervebus/setup')],
  ['simulator', () => import('@swervebus/simulator')],
]);

export const SERVICE_NAMES: readonly string[] = [...SERVICES.keys()];

export async function loadService(name: string): Promise<Service> {
  const load = SERVICES.get(name);
  if (load) return (await load()).service;
  const problem = name
    ? `unknown service ${quote(name)}${didYouMean(name, SERVICE_NAMES)}`
    : 'which service?';
  throw new InputError(`${problem}\nServices: ${SERVICE_NAMES.join(', ')}`);
}
