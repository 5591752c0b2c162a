import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Process, Stack, tempDir, type Variables } from '../harness/index.ts';
import { NODES, TWO, yaml } from '../manager/rig.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

/** The second swerve-ik stands by. */
const SERVICES = [
  ...['can-driver', 'swerve-control', 'swerve-ik', 'swerve-ik', 'gamepad', 'odometry', 'teleop'],
  ...['dashboard', 'recorder', 'ros2-bridge', 'controller-manager'],
];
/** Small, so that the black box is full and deletes its oldest files for most of the run. */
export const BLACK_BOX_MB = 2;

/** With the clocks sped up, the time-outs that guard motion keep their length in real time, twice over. */
function timeouts(speed: number): object {
  if (speed === 1) return {};
  const defaults = {
    command_timeout_ms: 200,
    cmd_vel_timeout_ms: 500,
    standby_timeout_ms: 300,
    vesc_timeout_ms: 500,
  };
  return Object.fromEntries(Object.entries(defaults).map(([key, ms]) => [key, 2 * ms * speed]));
}

/** Every service as a process with its own login, a pad, and the visitors. */
export async function startRover(speed: number, seed: string) {
  const pad = new FifoPad(tempDir()).plug();
  const stateDir = tempDir();
  const loginOf = (name: string): Variables => ({
    SWERVEBUS_LOGIN_FILE: join(stateDir, 'logins', name, 'login.json'),
  });
  const preloads = ['weigh.js', ...(speed > 1 ? ['fast-clock.js'] : [])];
  const instruments = {
    NODE_OPTIONS: preloads
      .map((file) => `--import ${pathToFileURL(join(import.meta.dirname, file)).href}`)
      .join(' '),
    SOAK_SPEED: String(speed),
    SOAK_EPOCH: String(Date.now()),
  };
  const rateHz = Math.ceil(50 / speed);
  const stack = await Stack.start({
    broker: 'embedded',
    services: ['simulator'],
    variables: { SWERVEBUS_STATE_DIR: stateDir, ...loginOf('simulator'), ...instruments },
    config: {
      broker: { require_login: true },
      gamepad: pad.config,
      safety: timeouts(speed),
      simulator: { status_hz: rateHz, pose_hz: rateHz / 2, timeout_ms: 1000 * speed },
      odometry: { rate_hz: rateHz },
      recorder: { max_mb: BLACK_BOX_MB, min_free_mb: 0 },
      dashboard: { port: 0 },
      ros: { dds: false, rosbridge: { port: 0 } },
    },
  });

  // Real VESCs and their wire, which passes through this process, do not wait for the computer's other programs.
  for (const pid of [stack.processes.simulator?.child.pid, process.pid])
    spawnSync('chrt', ['--fifo', '--reset-on-fork', '--pid', '40', String(pid)]);

  const [urdf, params] = [join(stack.dir, 'robot.urdf'), join(stack.dir, 'controllers.yaml')];
  writeFileSync(urdf, TWO);
  writeFileSync(
    params,
    yaml({ controller_manager: { update_rate: 2 * rateHz, thread_priority: 0 }, ...NODES }),
  );
  const processes: Record<string, Process> = { ...stack.processes };
  for (const name of SERVICES) {
    const args =
      name === 'controller-manager' ? ['--urdf', urdf, '--params', params, '--spawn', 'states,a1'] : [];
    processes[name in processes ? `${name} (standby)` : name] = await stack.run(name, args, loginOf(name));
  }
  await stack.cli('login', 'add', 'winch', '--topic', 'winch/#');
  const visitors = new Process(
    process.execPath,
    [join(import.meta.dirname, 'visitors.ts'), seed],
    stack.variables,
  );
  await visitors.printed(/^ready/);

  const stop = async (): Promise<void> => {
    await visitors.stop();
    await stack.stop();
    pad.unplug();
  };
  return { stack, pad, processes, visitors, stateDir, stop };
}
