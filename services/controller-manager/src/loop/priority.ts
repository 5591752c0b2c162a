import { messageOf, type Context } from '@swervebus/bus';

// From linux/sched.h.
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RESET_ON_FORK = 0x4000_0000;
const EPERM = 1;

/** A real-time thread that is busier than this starves the broker and the CAN driver on a small computer. */
const MAX_LOAD = 0.8;
const LOAD_CHECK_MS = 1000;

type SetPolicy = (policy: number, priority: number) => void;

/** Keeps the calling thread at SCHED_FIFO while it is not overloaded. Returns a function that names the policy. */
export async function holdPriority(context: Context, priority: number): Promise<() => string> {
  let setPolicy: SetPolicy;
  try {
    setPolicy = await loadSetPolicy();
    setPolicy(SCHED_FIFO, priority);
  } catch (error) {
    context.log.warn(`running without real-time priority: ${messageOf(error)}`);
    return () => 'normal';
  }
  context.log.info(`running at SCHED_FIFO ${priority}`);

  let realTime = true;
  let last = { at: performance.now(), cpu: process.cpuUsage() };
  context.every(LOAD_CHECK_MS, () => {
    const { user, system } = process.cpuUsage(last.cpu);
    const load = (user + system) / 1000 / (performance.now() - last.at);
    last = { at: performance.now(), cpu: process.cpuUsage() };
    if (realTime ? load < MAX_LOAD : load > MAX_LOAD / 2) return;
    realTime = !realTime;
    setPolicy(realTime ? SCHED_FIFO : SCHED_OTHER, realTime ? priority : 0);
    if (realTime) context.log.info(`back at SCHED_FIFO ${priority}`);
    else
      context.log.warn(
        `giving up real-time priority while the load is ${Math.round(load * 100)} % of a core`,
      );
  });
  context.onStop(() => setPolicy(SCHED_OTHER, 0));
  return () => (realTime ? `SCHED_FIFO ${priority}` : 'normal');
}

async function loadSetPolicy(): Promise<SetPolicy> {
  if (process.platform !== 'linux') throw new Error('SCHED_FIFO needs Linux');
  const { default: koffi } = await import('koffi').catch(() => {
    throw new Error('the optional package koffi is not installed');
  });
  const libc = koffi.load('libc.so.6');
  const self: () => number | bigint = libc.func('uintptr_t pthread_self()');
  const setParam: (thread: number | bigint, policy: number, param: Int32Array) => number = libc.func(
    'int pthread_setschedparam(uintptr_t thread, int policy, const int *param)',
  );
  return (policy, priority) => {
    const errno = setParam(self(), policy | SCHED_RESET_ON_FORK, Int32Array.of(priority));
    if (errno === 0) return;
    throw new Error(
      errno === EPERM
        ? `SCHED_FIFO ${priority} was refused. To grant it, add the line "<user> - rtprio 99" to ` +
            '/etc/security/limits.conf and log in again; in Docker, pass --cap-add=sys_nice --ulimit rtprio=99'
        : `SCHED_FIFO ${priority} failed with errno ${errno}`,
    );
  };
}
