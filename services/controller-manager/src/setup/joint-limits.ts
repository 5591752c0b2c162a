import { formatProblem, type Config, type Place } from '@swervebus/config';
import type { UrdfComponent, UrdfJoint } from '@swervebus/config/urdf';
import { quote } from '@swervebus/messages';
import { erpmToRadPerSec } from '@swervebus/vesc';
import { capsOf } from '../hardware/vesc-caps.ts';
import { VESC_PLUGIN } from '../hardware/vesc-joint.ts';
import { UNLIMITED, type Joint, type JointLimits, type LimitSource } from '../part.ts';
import type { Block } from './replace-hardware.ts';

export interface LimitRules {
  /** `enforce_command_limits`, or undefined if no file says. */
  readonly enforce: boolean | undefined;
  readonly config: Config;
  readonly placeInConfig: (key: string) => Place;
}

interface Subject {
  readonly file: string;
  readonly joint: UrdfJoint;
  /** The `<ros2_control>` blocks that list the joint. */
  readonly blocks: readonly Block[];
  readonly mocked: boolean;
}

interface Bound {
  readonly value: number;
  readonly source: LimitSource;
}

type Key = keyof JointLimits;

/** A joint's tightest applicable limits, and where each is written. */
export function limitsOf(subject: Subject, rules: LimitRules): Pick<Joint, 'limits' | 'limitSources'> {
  const limits: Record<Key, number> = { ...UNLIMITED };
  const limitSources: Partial<Record<Key, LimitSource>> = {};
  const tighten = (key: Key, bound: Bound | undefined): void => {
    if (!bound || (key === 'lower' ? bound.value <= limits[key] : bound.value >= limits[key])) return;
    limits[key] = bound.value;
    limitSources[key] = bound.source;
  };
  for (const key of ['lower', 'upper', 'velocity', 'effort'] as const)
    for (const bound of urdfBounds(subject, key, rules)) tighten(key, bound);

  // Use the CAN driver's cap, unless the URDF declares this VESC joint with a velocity limit. Such a joint refuses to
  // start if its limit exceeds the cap.
  const vesc = tagsOf(subject, VESC_PLUGIN)[0];
  if (vesc && (vesc.inConfig || limits.velocity === Infinity))
    tighten('velocity', driverBound(vesc, subject.joint, rules));
  return { limits, limitSources };
}

/** `robot.urdf:7: <limit velocity="2"> of the joint "left"; to lift it, …` */
export function describeLimit({ file, line, what, remedy }: LimitSource): string {
  return formatProblem({ file, line, message: `${what}; to lift it, ${remedy}` });
}

function tagsOf({ joint, blocks }: Subject, plugin?: string): UrdfComponent[] {
  return blocks
    .filter((block) => plugin === undefined || block.plugin === plugin)
    .flatMap(({ joints }) => joints.filter(({ name }) => name === joint.name));
}

function urdfBounds(subject: Subject, key: Key, { enforce }: LimitRules): Bound[] {
  const { file, joint, mocked } = subject;
  const tags = tagsOf(subject);
  const commands = tags.flatMap((tag) => tag.commandInterfaces);
  const command = commands.find(
    ({ name }) => name === (key === 'lower' || key === 'upper' ? 'position' : key),
  );
  const isWheel = joint.type === 'continuous' && !commands.some(({ name }) => name === 'position');
  // On real hardware, only a wheel's velocity limit can be turned off, because the CAN driver still caps that speed.
  const canBeLifted = mocked || (isWheel && key === 'velocity');
  if (enforce === false && canBeLifted) return [];
  if (tags.some((tag) => !tag.limitsEnabled) || command?.limitsEnabled === false) return [];

  const remedy = canBeLifted
    ? 'change it there, or set enforce_command_limits: false under controller_manager'
    : 'change it there';
  const bound = (value: number, line: number | undefined, what: string): Bound => ({
    value,
    source: {
      file,
      line,
      what: `${what} of the joint ${quote(joint.name)}`,
      remedy,
      unasked: enforce === undefined,
    },
  });
  const bounds: Bound[] = [];
  const written = joint.limits?.[key];
  const isRate = key === 'velocity' || key === 'effort';
  // CAD exporters write 0 for a velocity or an effort that nobody filled in.
  if (written !== undefined && (written !== 0 || !isRate))
    bounds.push(bound(written, joint.limits?.line, `<limit ${key}="${written}">`));
  if (!command) return bounds;

  const { min = -Infinity, max = Infinity } = command;
  const goesBothWays = min < 0 && max > 0;
  const minIsTighter = goesBothWays ? -min < max : -min > max;
  const side = key === 'lower' || (isRate && minIsTighter) ? 'min' : 'max';
  const value = side === 'min' ? min : max;
  const what = `${side} ${value} in the ${command.name} <command_interface>`;
  return [...bounds, bound(isRate && side === 'min' ? -value : value, command.paramLines[side], what)];
}

/** The CAN driver's speed cap for a VESC joint. Invalid params give no cap; the joint itself reports them. */
function driverBound(
  tag: UrdfComponent,
  joint: UrdfJoint,
  { config, placeInConfig }: LimitRules,
): Bound | undefined {
  const [id, gearRatio, polePairs, lead] = ['vesc_id', 'gear_ratio', 'pole_pairs', 'lead'].map((name) =>
    Number(tag.params[name]),
  );
  const caps = capsOf(config, id ?? NaN, false);
  if (!caps || !gearRatio || !polePairs || !tag.commandInterfaces.some(({ name }) => name === 'velocity'))
    return undefined;
  const perRad = joint.type === 'prismatic' ? (lead ?? NaN) / (2 * Math.PI) : 1;
  const value = erpmToRadPerSec(caps.maxErpm, { gearRatio, polePairs, inverted: false }) * perRad;
  const what = `${caps.erpmKey} ${caps.maxErpm} of VESC ${id}`;
  const source = { ...placeInConfig(caps.erpmKey), what, remedy: 'raise it in the config', unasked: false };
  return value > 0 ? { value, source } : undefined;
}
