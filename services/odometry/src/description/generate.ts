import { maxWheelSpeed, wheelsOf, type Config, type Wheel } from '@swervebus/config';
import type { Triple, UrdfJoint } from '@swervebus/config/urdf';

export type Joint = Omit<UrdfJoint, 'line'>;

/** A URDF, and its joints as read from it. */
export interface Description {
  readonly text: string;
  readonly joints: readonly Joint[];
}

interface Part {
  readonly joint: Joint;
  readonly visual?: string;
}

const ZERO: Triple = [0, 0, 0];

/** A box on wheels, sized from the config. The base frame lies on the ground, under the centre. */
export function generateDescription(config: Config): Description {
  const { length, wheel_radius: radius } = config.drive;
  const wheels = wheelsOf(config);
  const base = config.odometry.base_frame;
  const track = 2 * Math.max(...wheels.map(({ y }) => y));
  const body: Part = {
    joint: joint('chassis_joint', 'fixed', base, 'chassis_link', [0, 0, 1.5 * radius], [1, 0, 0]),
    visual: visual(`<box size="${length} ${track * 0.75} ${radius}"/>`, ZERO, 'body', '0.8 0.2 0.1 1'),
  };
  // Nav2's stock parameters use both frames, so whichever is not the base frame becomes its child.
  const twins = ['base_link', 'base_footprint']
    .filter((link) => link !== base && link !== config.odometry.odom_frame)
    .map((link): Part => ({ joint: joint(`${link}_joint`, 'fixed', base, link, ZERO, [1, 0, 0]) }));
  const parts = [body, ...twins, ...wheels.flatMap((wheel) => wheelParts(wheel, config))];
  const lines = [`<link name="${escape(base)}"/>`, ...parts.flatMap(partLines)];
  const text = `<?xml version="1.0"?>\n<robot name="${escape(config.namespace)}">\n  ${lines.join('\n  ')}\n</robot>\n`;
  return { text, joints: parts.map((part) => part.joint) };
}

function wheelParts({ corner, x, y, drive, steer }: Wheel, config: Config): Part[] {
  const { wheel_radius: radius, steering } = config.drive;
  const base = config.odometry.base_frame;
  const [fork, tyre] = [`${corner.toLowerCase()}_steer_link`, `${corner.toLowerCase()}_wheel_link`];
  const hub: Triple = [x, y, radius];
  const wheel: Part = {
    joint: {
      ...joint(drive.joint, 'continuous', steer ? fork : base, tyre, steer ? ZERO : hub, [0, 1, 0]),
      limits: { velocity: maxWheelSpeed(config) / radius },
    },
    visual: visual(
      `<cylinder radius="${radius}" length="${radius / 2}"/>`,
      [Math.PI / 2, 0, 0],
      'tyre',
      '0.1 0.1 0.1 1',
    ),
  };
  if (!steer) return [wheel];
  const rad = (deg: number): number => (deg * Math.PI) / 180;
  const limits = {
    lower: -rad(steering.travel_deg),
    upper: rad(steering.travel_deg),
    velocity: rad(config.drive.shaping.max_steering_rate_deg),
  };
  return [{ joint: { ...joint(steer.joint, 'revolute', base, fork, hub, [0, 0, 1]), limits } }, wheel];
}

function joint(
  name: string,
  type: Joint['type'],
  parent: string,
  child: string,
  xyz: Triple,
  axis: Triple,
): Joint {
  return { name, type, parent, child, origin: { xyz, rpy: ZERO }, axis };
}

function visual(geometry: string, rpy: Triple, material: string, rgba: string): string {
  const colour = `<material name="${material}"><color rgba="${rgba}"/></material>`;
  return `<visual><origin rpy="${rpy.join(' ')}"/><geometry>${geometry}</geometry>${colour}</visual>`;
}

function partLines({ joint: { name, type, parent, child, origin, axis, limits }, visual }: Part): string[] {
  // URDF demands an effort limit, which the config does not know.
  const bounds = Object.entries({ ...limits, effort: 0 }).map(([key, value]) => `${key}="${value}"`);
  return [
    `<link name="${child}">${visual ?? ''}</link>`,
    `<joint name="${escape(name)}" type="${type}">`,
    `  <parent link="${escape(parent)}"/>`,
    `  <child link="${child}"/>`,
    `  <origin xyz="${origin.xyz.join(' ')}"/>`,
    ...(limits ? [`  <axis xyz="${axis.join(' ')}"/>`, `  <limit ${bounds.join(' ')}/>`] : []),
    '</joint>',
  ];
}

function escape(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
