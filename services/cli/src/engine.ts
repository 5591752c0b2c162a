import { setFlagsFromString } from 'node:v8';

/** These can have real computing to do. */
const HEAVY_SERVICES: readonly string[] = ['controller-manager', 'ros2-bridge', 'simulator'];

/** Sets V8 up for a small service that runs for hours. SWERVEBUS_V8_FLAGS replaces the choice, even when empty. */
export function tuneEngine([command, service = '']: readonly string[]): void {
  if (command !== 'run') return;
  // Nearly everything that a service makes is garbage within one message, so a large young generation is wasted.
  const small = ['--semi-space-growth-factor=1'];
  const flags = process.env.SWERVEBUS_V8_FLAGS?.split(' ') ?? (HEAVY_SERVICES.includes(service) ? [] : small);
  for (const flag of flags) if (flag) setFlagsFromString(flag);
}
