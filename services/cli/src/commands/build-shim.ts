import { copyFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import {
  compileShim,
  findFastDds,
  INSTALL_HINT,
  SHIM_LIBRARY,
  SHIM_SOURCE,
} from '../../../ros2-bridge/src/dds/build-shim.ts';
import { loadShim } from '../../../ros2-bridge/src/dds/shim.ts';
import { parseFlags, type Command } from '../command.ts';

export const command: Command = {
  help: `Usage: swervebus build-shim [--check]

Builds the small library through which the ROS 2 bridge speaks DDS, into this installation.
It needs g++ and Fast DDS 2.5 to 2.14: that of a sourced ROS 2 Humble or Jazzy, or else
${INSTALL_HINT}

  --check   build nothing, and only tell whether the library loads

CXX names another compiler.`,

  async run(args) {
    const { values } = parseFlags(args, { check: { type: 'boolean' } });
    const library = join(import.meta.dirname, SHIM_LIBRARY);
    if (!values.check) {
      // Writing over the library would crash a bridge that has it loaded.
      copyFileSync(compileShim(join(import.meta.dirname, SHIM_SOURCE), findFastDds()), `${library}.new`);
      renameSync(`${library}.new`, library);
    }
    await loadShim();
    console.log(`the DDS shim is ready: ${library}`);
    return 0;
  },
};
