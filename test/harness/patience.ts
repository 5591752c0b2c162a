// A busy machine holds a process up for longer than the rover's time-outs, and the rover then rightly stops.
// So tests of processes check order and outcome with these longer ones. The default deadlines are held in virtual
// time (test/chaos/deadlines.test.ts) and by the fault campaign.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './process.ts';

/** A config to spread into a test's own. */
export const PATIENT = {
  safety: {
    command_timeout_ms: 1000,
    cmd_vel_timeout_ms: 1000,
    max_command_age_ms: 1000,
    standby_timeout_ms: 1500,
    vesc_timeout_ms: 2000,
  },
} as const;

/** Under PATIENT, a command that has waited this long is stale, and its watchdog has run out. */
export const STALE_MS: number = PATIENT.safety.max_command_age_ms + 300;

export function patientConfigFile(): string {
  const file = join(tempDir(), 'patient.yaml');
  writeFileSync(file, JSON.stringify(PATIENT));
  return file;
}
