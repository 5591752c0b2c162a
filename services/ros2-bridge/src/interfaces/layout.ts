import type { RosConfig } from '@swervebus/config';

/**
 * The sets of ROS types that the bridge knows, oldest first. ros2_control changed its types twice within Jazzy, so two
 * sets are named after their first ros2_control release. Distros after Kilted change no type that is used here.
 */
export const LAYOUTS = ['humble', 'jazzy-4.0', 'jazzy-4.28', 'jazzy', 'kilted'] as const;
export type Layout = (typeof LAYOUTS)[number];

const ROS_1 = ['kinetic', 'lunar', 'melodic', 'noetic'];

export function isAtLeast(layout: Layout, first: Layout): boolean {
  return LAYOUTS.indexOf(layout) >= LAYOUTS.indexOf(first);
}

/** The layout to use until a node shows its own. ROS names its distros in the order of the alphabet. */
export function startingLayout(setting: RosConfig['distro'], rosDistro: string = ''): Layout {
  const distro = setting === 'auto' ? rosDistro : setting;
  if (distro < 'i' || ROS_1.includes(distro)) return 'humble';
  return distro < 'k' ? 'jazzy' : 'kilted';
}
