import type { Command } from './command.ts';

interface Entry {
  readonly summary: string;
  /** Only the command that runs is loaded. */
  readonly load: () => Promise<{ command: Command }>;
}

export const COMMANDS: Readonly<Record<string, Entry>> = {
  up: { summary: 'run the whole stack in one process', load: () => import('./commands/up.ts') },
  run: { summary: 'run one service, as its container does', load: () => import('./commands/run.ts') },
  check: { summary: 'check a config, ROS parameter file or URDF', load: () => import('./commands/check.ts') },
  doctor: {
    summary: 'find out why the rover does not move, and how to fix it',
    load: () => import('./commands/doctor.ts'),
  },
  status: {
    summary: 'show the services, and why the rover stands still',
    load: () => import('./commands/status.ts'),
  },
  topics: { summary: 'list the topics', load: () => import('./commands/topics.ts') },
  echo: { summary: 'print the messages of a topic', load: () => import('./commands/echo.ts') },
  hz: { summary: 'measure the rate of a topic', load: () => import('./commands/hz.ts') },
  pub: { summary: 'publish a message', load: () => import('./commands/pub.ts') },
  estop: { summary: 'latch or release the e-stop', load: () => import('./commands/estop.ts') },
  hold: { summary: 'lift the hill hold, to push the rover', load: () => import('./commands/hold.ts') },
  teleop: { summary: 'drive from the keyboard', load: () => import('./commands/teleop.ts') },
  gamepads: {
    summary: 'list the pads, and show their axes and buttons',
    load: () => import('./commands/gamepads.ts'),
  },
  vesc: {
    summary: 'list the VESCs, and store or restore their settings',
    load: () => import('./commands/vesc.ts'),
  },
  setup: {
    summary: 'go from a box of VESCs to a calibrated rover, step by step',
    load: () => import('./commands/setup.ts'),
  },
  calibrate: {
    summary: 'find the distance scale and the steering offsets',
    load: () => import('./commands/calibrate.ts'),
  },
  login: {
    summary: "print the operator's login, or add one for a service",
    load: () => import('./commands/login.ts'),
  },
  record: { summary: 'record the bus to an MCAP file', load: () => import('./commands/record.ts') },
  replay: {
    summary: "play a recording, or verify today's code against it",
    load: () => import('./commands/replay.ts'),
  },
  spawner: {
    summary: 'load, configure and activate controllers',
    load: () => import('./commands/spawner.ts'),
  },
  unspawner: { summary: 'deactivate and unload controllers', load: () => import('./commands/unspawner.ts') },
  control: {
    summary: 'list and switch controllers and hardware',
    load: () => import('./commands/control.ts'),
  },
  'build-shim': {
    summary: 'build the native library that the ROS 2 bridge needs',
    load: () => import('./commands/build-shim.ts'),
  },
};
