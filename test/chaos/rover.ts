import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { freePort, Probe, Stack, tempDir, type Process, type Variables } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import { BULK_TOPICS } from '../ros/bulk.ts';
import type { Reading } from './checker.ts';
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

/** Status frame 4 as slcan text: the VESC's id, and its position in fiftieths of a degree. */
const STATUS_4 = /T000010(..)8.{12}(.{4})\r/g;

export interface SafetyState {
  readonly estop: boolean;
  readonly stopped: boolean;
  readonly reason: string;
  readonly warnings: readonly string[];
}

export interface RoverOptions {
  readonly bystanders: readonly string[];
  readonly watchdog: boolean;
}

/** The whole product around the simulator, with a base station behind a radio link, and every part in reach. */
export class Rover {
  readonly #padDir = tempDir();
  readonly pad = new FifoPad(this.#padDir);
  /** The arm operator's, of the same model. It is plugged in only by the faults that need it. */
  readonly otherPad = new FifoPad(this.#padDir, { number: 1 });
  readings: Reading[] = [];
  /** The newest `safety/state`. */
  state: SafetyState = { estop: false, stopped: true, reason: '', warnings: [] };
  disk!: SmallDisk;
  stack!: Stack;
  /** Between the base station (the gamepad service and the sender of cmd_vel) and the broker. */
  radio!: Link;
  /** Between the CAN driver and the wire. */
  can!: Link;
  operator!: Operator;
  rosbridgePort!: number;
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

  /** Resolves when the gamepad service has opened it, or has had ample time to. */
  async plugOtherPad(): Promise<void> {
    this.otherPad.plug();
    await this.process('gamepad')
      .printed(/watching the e-stop button/, 2000)
      .catch(() => {});
  }

  simulate(fault: object): void {
    this.stack.probe.publish('sim/fault', fault);
  }

  async stop(): Promise<void> {
    this.operator.stop();
    await this.#base.close();
    this.radio.cut();
    this.can.cut();
    await this.stack.stop();
    this.pad.unplug();
    this.otherPad.unplug();
    await this.disk.unmount();
  }

  async #start({ bystanders, watchdog }: RoverOptions): Promise<void> {
    this.disk = await SmallDisk.mount();
    this.rosbridgePort = await freePort();
    this.stack = await Stack.start({
      services: ['simulator'],
      variables: { SWERVEBUS_STATE_DIR: this.disk.dir, NODE_OPTIONS: `--import ${CLOCK_STEP}` },
      config: {
        gamepad: this.pad.config,
        // A shaped speed would no longer tell which command it came from.
        drive: { shaping: { cmd_vel: false } },
        recorder: { max_mb: 8, min_free_mb: 0 },
        // VESCs that run on, so that every stop is the driver's.
        simulator: { timeout_ms: 1000 },
        dashboard: { port: 0 },
        ros: { dds: false, rosbridge: { port: this.rosbridgePort }, topics: BULK_TOPICS },
        safety: watchdog ? {} : { command_timeout_ms: 60_000 },
      },
    });
    this.radio = await new Link(this.brokerPort).open();
    this.can = await new Link(this.stack.wire.port).open();
    this.#base = await Probe.connect(`mqtt://127.0.0.1:${this.radio.port}`);
    this.#watchPositions();
    // The verdict comes from the wire, and hearing the whole bus would only slow the checker.
    for (const { client } of [this.#base, this.stack.probe]) await client.unsubscribeAsync('rover/#');
    await this.#watchState();
    this.operator = new Operator(this.pad.plug(), this.otherPad, this.#base, this.stack.probe);
    const services = [...COMMAND_PATH, ...bystanders].filter((service) => service !== 'broker');
    await Promise.all(services.map((service) => this.run(service)));
  }

  #watchPositions(): void {
    this.can.onBack = (chunk) => {
      for (const [, node, counts] of chunk.toString('latin1').matchAll(STATUS_4))
        this.readings.push({
          node: parseInt(node, 16),
          degrees: parseInt(counts, 16) / 50,
          at: performance.now(),
        });
    };
  }

  async #watchState(): Promise<void> {
    const { client } = this.stack.probe;
    client.on('message', (topic, payload) => {
      if (topic === 'rover/safety/state' && payload.length > 0) this.state = JSON.parse(payload.toString());
    });
    await client.subscribeAsync('rover/safety/state');
  }
}
