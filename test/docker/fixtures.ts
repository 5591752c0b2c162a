import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SLOW_CONFIG } from '../rigs/emulation.ts';

const TURNTABLE = `<robot name="turntable">
  <link name="base"/>
  <link name="plate"/>
  <joint name="turntable_joint" type="continuous">
    <parent link="base"/>
    <child link="plate"/>
  </joint>
  <ros2_control name="turntable" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
    <joint name="turntable_joint">
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">0.25</param></state_interface>
    </joint>
  </ros2_control>
</robot>`;

const CONTROLLERS = `controller_manager:
  ros__parameters:
    update_rate: 5
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster`;

/** Writes a team's config folder, and gives its path. */
export function writeConfigFolder(scratch: string): string {
  const folder = join(scratch, 'config');
  mkdirSync(folder);
  const files = {
    'rover.yaml': JSON.stringify(SLOW_CONFIG),
    'teleop.yaml': JSON.stringify({ ...SLOW_CONFIG, teleop: { enabled: true } }),
    'robot.urdf': TURNTABLE,
    'controllers.yaml': CONTROLLERS,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}
