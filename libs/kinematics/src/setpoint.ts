import { clamp, limitTwist, mixTwists } from './limits.ts';
import { isStill, rotateTwist, scaleTwist, STILL, type Point, type Twist } from './pose.ts';
import { moduleState, nearest, topSpeed, type ModuleState, type Travel } from './swerve.ts';

/** A steered wheel: where it sits, how far it can turn, and what it is told to do. */
export interface Module extends Point, ModuleState {
  readonly travel: Travel;
}

/** A motion of the body, and each wheel's share in it. */
export interface Setpoint<M extends Module = Module> {
  readonly twist: Twist;
  readonly modules: readonly M[];
}

/** How much may change in one step. */
export interface StepLimits {
  /** m/s, at any one wheel. */
  readonly speedUp: number;
  readonly slowDown: number;
  /** rad. */
  readonly steer: number;
  /** 0…1: the part of the wanted speed that is allowed. The wheels are steered even at 0. */
  readonly throttle: number;
  /** How far the body has turned, in rad, while the direction of travel is fixed to the ground (field-oriented). */
  readonly turned: number;
}

/** 3°. A wheel at the end of its travel may point this far off before the rover stops to turn it by half a turn. */
const END_SLACK = 0.052;
const BISECTIONS = 12;

/** Points every wheel for `twist` at once, each by its shortest way. */
export function aim<M extends Module>(modules: readonly M[], twist: Twist, slack: number = 0): Setpoint<M> {
  const aimed = modules.map((module) => {
    const { min, max } = module.travel;
    const reach = { min: min - slack, max: max + slack };
    const { speed, angle } = nearest(moduleState(twist, module, module.angle), module.angle, reach);
    return { ...module, speed, angle: clamp(angle, min, max) };
  });
  return { twist, modules: aimed };
}

/**
 * One step from `previous` toward `wanted`. It limits the body's twist and not the wheels one by one, so they always
 * agree on one rigid motion. Where no such path exists, as at the end of a wheel's travel, the body stops, the wheels
 * turn, and it sets off again.
 */
export function shape<M extends Module>(
  previous: Setpoint<M>,
  wanted: Twist,
  limits: StepLimits,
): Setpoint<M> {
  const { twist, modules } = previous;
  const allowed = scaleTwist(wanted, limits.throttle);
  if (isStill(twist)) {
    const ready = aim(modules, wanted, END_SLACK);
    const next = limitTwist(STILL, allowed, modules, limits.speedUp);
    if (swing(previous, ready) <= limits.steer) return aim(ready.modules, next, END_SLACK);
    return { twist: STILL, modules: steerToward(modules, ready.modules, limits.steer) };
  }
  const from = rotateTwist(twist, -limits.turned);
  const braking = limitTwist(from, allowed, modules, limits.slowDown);
  const slower = topSpeed(braking, modules) < topSpeed(from, modules);
  const next = slower ? braking : limitTwist(from, allowed, modules, limits.speedUp);
  return (
    farthestStep(previous, next, limits.steer) ??
    aim(modules, limitTwist(twist, STILL, modules, limits.slowDown), END_SLACK)
  );
}

/** As far toward `next` as the steering can follow. Undefined if the way is blocked. */
function farthestStep<M extends Module>(
  previous: Setpoint<M>,
  next: Twist,
  steer: number,
): Setpoint<M> | undefined {
  const at = (share: number): Setpoint<M> =>
    aim(previous.modules, mixTwists(previous.twist, next, share), END_SLACK);
  const whole = aim(previous.modules, next, END_SLACK);
  if (swing(previous, whole) <= steer) return whole;
  let [possible, impossible] = [0, 1];
  for (let round = 0; round < BISECTIONS; round++) {
    const share = (possible + impossible) / 2;
    if (swing(previous, at(share)) <= steer) possible = share;
    else impossible = share;
  }
  // A swing of over a quarter turn means that the nearer equivalent angle is beyond the wheel's travel.
  const blocked = possible === 0 || swing(previous, at(impossible)) > Math.PI / 2;
  return blocked ? undefined : at(possible);
}

/** The most that any wheel turns between two setpoints. */
function swing(from: Setpoint, to: Setpoint): number {
  return Math.max(
    ...from.modules.map(({ angle }, index) => Math.abs((to.modules[index]?.angle ?? angle) - angle)),
  );
}

function steerToward<M extends Module>(modules: readonly M[], targets: readonly M[], maxRad: number): M[] {
  return modules.map((module, index) => {
    const { angle } = targets[index] ?? module;
    return { ...module, speed: 0, angle: clamp(angle, module.angle - maxRad, module.angle + maxRad) };
  });
}
