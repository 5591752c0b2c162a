// The rover's computer also runs Nav2 and cameras. A service on the command path must not wait behind them.
import { spawn } from 'node:child_process';
import { setPriority } from 'node:os';
import { createInterface } from 'node:readline';
import type { Logger } from '@swervebus/bus';

/** SCHED_FIFO priorities, all under the 50 of the controller manager and the kernel's interrupt threads. */
export const PRIORITIES: Readonly<Record<string, number>> = {
  'can-driver': 45,
  broker: 44,
  'swerve-control': 43,
  'swerve-ik': 42,
  teleop: 41,
  gamepad: 41,
};
const UP_NICE = -10;

export const HOW_TO_GRANT: string =
  'add the line "<user> - rtprio 50" to /etc/security/limits.conf and log in again; in Docker, set the ulimit rtprio to 50';

/**
 * A guard script. It keeps the main thread of process $1 at real-time priority $2, and demotes the thread to normal
 * priority while it wants over half a core. V8's other threads stay at normal priority.
 *
 * The guard is a separate process with a higher priority than the services, because a service stuck in a loop cannot
 * demote itself. On a busy computer a demoted loop gets little CPU time, so time spent waiting for the CPU also counts
 * against promoting it again. The guard ends when its standard input closes.
 */
const GUARD = `
  trap '' INT TERM HUP
  chrt --fifo --pid 49 $$ && chrt --fifo --reset-on-fork --pid $2 $1 || exit
  echo promoted; promoted=1
  read -r running waiting _ < /proc/$1/schedstat
  while read -r -t 0.5; (( $? > 128 )); do
    ran=$running; waited=$waiting
    read -r running waiting _ < /proc/$1/schedstat || exit
    percent=$(((running - ran) / 5000000))
    if (( promoted && percent > 50 )); then
      chrt --other --reset-on-fork --pid 0 $1; echo demoted; promoted=0
    elif (( !promoted && percent < 25 && percent + (waiting - waited) / 5000000 < 90 )); then
      chrt --fifo --reset-on-fork --pid $2 $1; echo promoted; promoted=1
    fi
  done`;

const isWanted = (): boolean => process.platform === 'linux' && process.env.SWERVEBUS_PRIORITY !== 'normal';

/** Gives a service on the command path real-time priority, where that is permitted. */
export function runInRealTime(service: string, log: Logger): void {
  const priority = PRIORITIES[service];
  if (priority === undefined || !isWanted()) return;
  const guard = spawn(
    'bash',
    ['-c', GUARD, 'swervebus-priority-guard', String(process.pid), String(priority)],
    {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: { PATH: process.env.PATH },
    },
  );
  const refused = (): void => log.info(`running without real-time priority; to grant it, ${HOW_TO_GRANT}`);
  guard.on('error', refused).on('exit', (code) => code !== 0 && refused());
  createInterface(guard.stdout).on('line', (line) => {
    if (line === 'promoted') log.info(`running at SCHED_FIFO ${priority}`);
    else log.warn('it wanted over half a core, and runs at normal priority until that ends');
  });
  // None of these may keep the service from ending.
  for (const handle of [guard, guard.stdin, guard.stdout])
    if ('unref' in handle && typeof handle.unref === 'function') handle.unref();
}

/** For `up`, whose single process also serves viewers, and so must not be real-time. */
export function runNicely(): void {
  try {
    if (isWanted()) setPriority(UP_NICE);
  } catch {
    // It is not permitted, and `doctor` says how to get priority.
  }
}
