import { expect, it } from 'vitest';
import { builtInControllers } from '../controllers/index.ts';
import { unknownType } from './plugins.ts';

it.each([
  ['tricycle_controller/TricycleController', /" is not supported here$/],
  ['gpio_controllers/GpioCommandController', /" is not supported here$/],
  ['omni_wheel_drive_controller/OmniWheelDriveController', /" is not supported here$/],
  ['swerve_drive_controller/SwerveDriveController', /; the known types are /],
  ['velocity_controllers/JointGroupPositionController', /; the known types are /],
  ['diff_drive_controller/DifDriveControler', /did you mean "diff_drive_controller\/DiffDriveController"/],
  ['pid_controller::PIDController', /did you mean "pid_controller\/PidController"/],
  ['JointStateBroadcaster', /did you mean "joint_state_broadcaster\/JointStateBroadcaster"/],
])('%s is never taken for another kind of controller', (type, message) => {
  expect(unknownType('controller', type, new Map(Object.entries(builtInControllers)))).toMatch(message);
});
