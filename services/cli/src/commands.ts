import type { Command } from './command.ts';

export const COMMANDS: Readonly<Record<string, string>> = {
  up: 'run the whole stack in one process',
  run: 'run one service, as its container does',
  check: 'check a config, ROS parameter file or URDF',
  doctor: 'find out why the rover does not move, and how to fix it',
  status: 'show the services, and why the rover stands still',
  topics: 'list the topics',
  echo: 'print the messages of a topic',
  hz: 'measure the rate of a topic',
  pub: 'publish a message',
  estop: 'latch or release the e-stop',
  teleop: 'drive from the keyboard',
  gamepads: 'list the pads, and show their axes and buttons',
  calibrate: 'find the distance scale and the steering offsets',
  login: "print the operator's login, or add one for a service",
  record: 'record the bus to an MCAP file',
  replay: "play a recording back, or verify today's code against it",
  'build-shim': 'build the native library that the ROS 2 bridge needs for DDS',
  spawner: 'load, configure and activate controllers',
  unspawner: 'deactivate and unload controllers',
  control: 'list and switch controllers and hardware',
};

export async function loadCommand(name: string): Promise<Command> {
  const module: { command: Command } = await import(`./commands/${name}.ts`);
  return module.command;
}
