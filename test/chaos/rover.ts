import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Probe, Stack, tempDir, type Process, type Variables } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import { SmallDisk } from './disk.ts';
import { Link } from './link.ts';
import { Operator } from './operator.ts';

/** A command from the pad passes through each of these. */
export const COMMAND_PATH = ['gamepad', 'broker', 'swerve-ik', 'swerve-control', 'can-driver'];
export const BYSTANDERS = [
  'odometry',
  'recorder',
  'dashboard',
  'teleop',
  'controller-manager',
  'ros2-bridge',
];

const CLOCK_STEP = pathToFileURL(join(import.meta.dirname, 'clock-step.js')).href;

export interface RoverOptions {
  readonly bystanders: readonly string[];
  readonly watchdog: boolean;
}

/** The whole product around the simulator, with a base station behind a radio link, and every part in reach. */
export class Rover {
  readonly pad = new FifoPad(tempDir());
  disk!: SmallDisk;
  stack!: Stack;
  /** Between the base station (the gamepad service and the sender of cmd_vel) and the broker. */
  radio!: Link;
  /** Between the CAN driver and the wire. */
  can!: Link;
  operator!: Operator;
  #base!: Probe;

  static async start(options: RoverOptions): Promise<Rover> {
    const rover = new Rover();
    await rover.#start(options);
    return rover;
  }

  get brokerPort(): number {
    return Number(new URL(this.stack.url).port);
  }

  process(service: string): Process {
    return this.stack.processes[service];
  }

  pids(services = Object.keys(this.stack.processes)): number[] {
    return services.map((service) => this.process(service).child.pid!);
  }

  /** Starts a service, and resolves when it is at work. */
  async run(service: string): Promise<void> {
    const own: Record<string, Variables> = {
      gamepad: { MQTT_URL: `mqtt://127.0.0.1:${this.radio.port}` },
      'can-driver': { CAN_PORT: `slcan+tcp://127.0.0.1:${this.can.port}` },
    };
    const started = await this.stack.run(service, [], own[service]);
    if (service === 'gamepad') await started.printed(/"using /);
  }

  async stop(): Promise<void> {
    this.operator.stop();
    await this.#base.close();
    this.radio.cut();
    this.can.cut();
    await this.stack.stop();
    this.pad.unplug();
    await this.disk.unmount();
  }

  async #start({ bystanders, watchdog }: RoverOptions): Promise<void> {
    this.disk = await SmallDisk.mount();
    this.stack = await Stack.start({
      services: ['simulator'],
      variables: { SWERVEBUS_STATE_DIR: this.disk.dir, NODE_OPTIONS: `--import ${CLOCK_STEP}` },
      config: {
        gamepad: this.pad.config,
        // A shaped speed would no longer tell which command it came from.
        drive: { shaping: { cmd_vel: false } },
        recorder: { max_mb: 8, min_free_mb: 0 },
        dashboard: { port: 0 },
        ros: { dds: false, rosbridge: { port: 0 } },
        safety: watchdog ? {} : { command_timeout_ms: 60_000 },
      },
    });
    this.radio = await new Link(this.brokerPort).open();
    this.can = await new Link(this.stack.wire.port).open();
    this.#base = await Probe.connect(`mqtt://127.0.0.1:${this.radio.port}`);
    // The verdict comes from the wire alone, and hearing the whole bus would only slow the checker.
    for (const { client } of [this.#base, this.stack.probe]) await client.unsubscribeAsync('rover/#');
    this.operator = new Operator(this.pad.plug(), this.#base, this.stack.probe);
    const services = [...COMMAND_PATH, ...bystanders].filter((service) => service !== 'broker');
    await Promise.all(services.map((service) => this.run(service)));
  }
}
