import { join } from 'node:path';
import { runActor, type Service } from '@swervebus/bus';
import { resolvePath } from '@swervebus/config';
import { BlackBox } from './black-box.ts';
import { prepareToRecord } from './file.ts';
import { recorder } from './recorder.ts';

export { BlackBox, fileTime } from './black-box.ts';
export { capture } from './capture.ts';
export { prepareToRecord, RecordingFile } from './file.ts';
export type { Entry } from './format.ts';
export { countOutages } from './outages.ts';
export { play, type Audience } from './play.ts';
export { Recording } from './reader.ts';
export { verify, type Verdict } from './verify/verify.ts';

export const service: Service = {
  async start(environment) {
    const { config, configFile, stateDir } = environment;
    const { dir } = config.recorder;
    const folder =
      dir === undefined
        ? join(stateDir, 'recordings', encodeURIComponent(config.namespace))
        : resolvePath(configFile, dir);
    if (config.recorder.enabled) await prepareToRecord();
    return runActor(recorder(new BlackBox(folder, config)), environment);
  },
};
