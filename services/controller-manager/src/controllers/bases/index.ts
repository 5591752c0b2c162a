import type { ControllerTypes } from '../../controller.ts';
import { differentialController } from './differential.ts';
import { steeringController } from './steering.ts';
import { swerveController } from './swerve.ts';

export const baseControllers: ControllerTypes = {
  'diff_drive_controller/DiffDriveController': differentialController,
  'bicycle_steering_controller/BicycleSteeringController': steeringController({
    kind: 'a bicycle',
    traction: 1,
    steering: 1,
  }),
  'tricycle_steering_controller/TricycleSteeringController': steeringController({
    kind: 'a tricycle',
    traction: 2,
    steering: 1,
  }),
  'ackermann_steering_controller/AckermannSteeringController': steeringController({
    kind: 'an Ackermann base',
    traction: 2,
    steering: 2,
  }),
  'swervebus/SwerveController': swerveController,
};
