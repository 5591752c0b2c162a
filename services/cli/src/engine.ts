// V8 flags for a service. V8 rereads these flags at each use. Changing most other flags at run time crashes it.
import { setFlagsFromString } from 'node:v8';

/** These can have large messages or real computing to do, which V8's defaults suit. */
const HEAVY_SERVICES: readonly string[] = ['controller-manager', 'ros2-bridge', 'simulator'];
const OFF_THE_COMMAND_PATH: readonly string[] = ['dashboard', 'odometry', 'recorder', 'setup', 'simulator'];

/** A service's objects are garbage after one message, so letting V8's young generation grow only wastes 15 MB. */
export function keepHeapSmall(service: string): void {
  if (!HEAVY_SERVICES.includes(service)) setFlagsFromString('--semi-space-growth-factor=1');
}

/** Code that runs once for each command would otherwise stay unoptimised for the first minutes of a drive. */
export function optimiseSooner(service: string): void {
  if (OFF_THE_COMMAND_PATH.includes(service)) return;
  const isNode20 = process.versions.node.startsWith('20.');
  setFlagsFromString(
    isNode20
      ? '--interrupt-budget=8000'
      : '--invocation-count-for-maglev=50 --invocation-count-for-turbofan=400',
  );
}
