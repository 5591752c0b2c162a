import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileShim, findFastDds, SHIM_LIBRARY, SHIM_SOURCE } from './src/dds/build-shim.ts';

// The source ships too, as one file, for `swervebus build-shim` on the computer that runs the bridge.
const source = join('dist', SHIM_SOURCE);
writeFileSync(source, withHeaders('dds.cpp'));

const required = process.env.SWERVEBUS_REQUIRE_SHIM === '1';
const found = findFastDds();
try {
  if (required || found.length > 0) copyFileSync(compileShim(source, found), join('dist', SHIM_LIBRARY));
} catch (error) {
  if (required) throw error;
  console.warn(`The ROS 2 bridge will serve rosbridge only: ${String(error)}`);
}

function withHeaders(file: string): string {
  const text = readFileSync(join(import.meta.dirname, 'shim', file), 'utf8');
  return text.replace(/^#include "(.+)"$/gm, (_, header: string) => withHeaders(header));
}
