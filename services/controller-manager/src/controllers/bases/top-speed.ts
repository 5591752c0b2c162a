import type { ControllerContext, TopSpeed } from '../../controller.ts';
import { describeLimit } from '../../setup/joint-limits.ts';
import type { AxisLimits } from './limit-parameters.ts';

const MAX_VELOCITY = ['linear', 'x', 'max_velocity'];

/** Tells the manager how fast a base can go, and warns if its wheels cannot reach its `max_velocity`. */
export function reportTopSpeed(
  wheels: readonly TopSpeed[],
  forward: AxisLimits,
  context: ControllerContext,
): void {
  const slowest = wheels.reduce((a, b) => (b.metresPerSecond < a.metresPerSecond ? b : a));
  const wanted = forward.has_velocity_limits === false ? undefined : forward.max_velocity;
  if (wanted !== undefined && wanted <= slowest.metresPerSecond) {
    const what = `${MAX_VELOCITY.join('.')} ${wanted}`;
    const source = { ...context.placeOf(MAX_VELOCITY), what, remedy: 'change it there', unasked: false };
    return context.reportTopSpeed({ metresPerSecond: wanted, source });
  }
  context.reportTopSpeed(slowest);
  if (wanted !== undefined)
    context.warnAt(MAX_VELOCITY, `${wanted} cannot be reached: ${describeTopSpeed(slowest)}`);
}

export function describeTopSpeed({ metresPerSecond, source }: TopSpeed): string {
  if (!source) return 'nothing in the files limits its speed';
  return `the top speed is ${formatSpeed(metresPerSecond)}, set by ${describeLimit(source)}`;
}

export function formatSpeed(metresPerSecond: number): string {
  return `${Number(metresPerSecond.toPrecision(3))} m/s`;
}
