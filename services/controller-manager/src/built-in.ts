import type { ControllerTypes } from './controller.ts';
import { baseControllers } from './controllers/bases/index.ts';
import { forwardControllers } from './controllers/forward.ts';
import { jointStateBroadcaster } from './controllers/joint-state-broadcaster.ts';
import { trajectoryControllers } from './controllers/trajectory/index.ts';
import type { HardwareTypes } from './hardware.ts';
import { MOCK_PLUGIN, mockHardware } from './hardware/mock.ts';
import { vescHardware } from './hardware/vesc.ts';

export const builtInControllers: ControllerTypes = {
  'joint_state_broadcaster/JointStateBroadcaster': jointStateBroadcaster,
  ...forwardControllers,
  ...trajectoryControllers,
  ...baseControllers,
};

export const builtInHardware: HardwareTypes = {
  [MOCK_PLUGIN]: mockHardware,
  // Its name before Humble.
  'fake_components/GenericSystem': mockHardware,
  'swervebus/VescSystem': vescHardware,
};
