import type { HardwareTypes } from './hardware.ts';
import { MOCK_PLUGIN, mockHardware, OLD_MOCK_PLUGIN } from './hardware/mock.ts';
import { VESC_PLUGIN } from './hardware/vesc-joint.ts';
import { vescHardware } from './hardware/vesc.ts';

export { builtInControllers } from './controllers/index.ts';

export const builtInHardware: HardwareTypes = {
  [MOCK_PLUGIN]: mockHardware,
  [OLD_MOCK_PLUGIN]: mockHardware,
  [VESC_PLUGIN]: vescHardware,
};
