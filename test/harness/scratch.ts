import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** One folder for a run's temporary files. Vitest ends its workers before they could clear up themselves. */
export default function setup(): () => void {
  const dir = mkdtempSync(join(tmpdir(), 'swervebus-'));
  process.env.SWERVEBUS_TEST_DIR = dir;
  return () => rmSync(dir, { recursive: true, force: true });
}
