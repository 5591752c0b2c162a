import { readFileSync } from 'node:fs';

const SCHED_OTHER = '0';

/** How the kernel schedules this process's main thread: `real-time 45`, `nice -10` or `normal`. */
export function scheduling(): string {
  // Fields 19, 40 and 41 of stat, counted from the process id (proc(5)). The name before them may hold spaces.
  const stat = ownStat();
  const fields = stat.slice(stat.lastIndexOf(') ') + 2).split(' ');
  const [nice, priority = '0', policy] = [19, 40, 41].map((number) => fields[number - 3]);
  if (policy !== SCHED_OTHER && priority !== '0') return `real-time ${priority}`;
  return Number(nice) < 0 ? `nice ${nice}` : 'normal';
}

/** Empty where there is no /proc. */
function ownStat(): string {
  try {
    return readFileSync(`/proc/self/task/${process.pid}/stat`, 'latin1');
  } catch {
    return '';
  }
}
