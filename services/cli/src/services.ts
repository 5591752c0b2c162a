import type { Service } from '@swervebus/bus';

export const SERVICE_NAMES: readonly string[] = [
  'broker',
  'gamepad',
  'teleop',
  'swerve-ik',
  'swerve-control',
  'can-driver',
  'odometry',
  'ros2-bridge',
  'controller-manager',
  'dashboard',
  'recorder',
  'simulator',
];

export async function loadService(name: string): Promise<Service> {
  const module: { service: Service } = await import(`../../${name}/src/index.ts`);
  return module.service;
}
