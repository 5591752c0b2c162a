import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { aptInstall } from './apt.ts';
import { Probe } from './probe.ts';
import { cli, freePort, Process, swervebus, tempDir, type Variables } from './process.ts';
import { Wire } from './wire.ts';

export const DRIVE_SERVICES = ['swerve-ik', 'swerve-control', 'can-driver'];

export interface StackOptions {
  /** Started after the broker, each in its own process. With `simulator`, the wire leads to it. */
  readonly services?: readonly string[];
  /** The keys of the config file that differ from the defaults. */
  readonly config?: { readonly namespace?: string; readonly [section: string]: unknown };
  readonly variables?: Variables;
  /** TEST_BROKER=mosquitto makes that the default, to run every test against an outside broker. */
  readonly broker?: 'embedded' | 'mosquitto';
}

/** The built product on loopback: a real broker, services as processes, a probe on the bus and the CAN wire. */
export class Stack {
  readonly dir = tempDir();
  readonly configFile = join(this.dir, 'config.yaml');
  /** The newest process of each service. */
  readonly processes: Record<string, Process> = {};
  readonly #all: Process[] = [];
  readonly #options: StackOptions;
  #simulatorPort = 0;
  url = '';
  variables: Variables = {};
  probe!: Probe;
  wire!: Wire;

  static async start(options: StackOptions = {}): Promise<Stack> {
    const stack = new Stack(options);
    try {
      await stack.#start();
    } catch (error) {
      await stack.stop();
      throw error;
    }
    return stack;
  }

  private constructor(options: StackOptions) {
    this.#options = options;
  }

  /** Starts a service, or one more instance of it, without waiting. */
  spawn(service: string, args: readonly string[] = [], variables: Variables = {}): Process {
    const own = service === 'simulator' ? { CAN_PORT: `slcan+tcp://127.0.0.1:${this.#simulatorPort}` } : {};
    const mosquitto =
      service === 'broker' && (this.#options.broker ?? process.env.TEST_BROKER) === 'mosquitto';
    const started = mosquitto
      ? this.#mosquitto()
      : swervebus(['run', service, ...args], { ...this.variables, ...own, ...variables });
    this.#all.push(started);
    return (this.processes[service] = started);
  }

  /** Starts a service and waits until it is ready. */
  async run(service: string, args: readonly string[] = [], variables: Variables = {}): Promise<Process> {
    const started = this.spawn(service, args, variables);
    await started.printed(/"message":"ready"|mosquitto version \S+ running/);
    return started;
  }

  /** Runs a command against this stack, to its end. */
  cli(...args: string[]) {
    return cli(args, this.variables);
  }

  async stop(): Promise<void> {
    await this.probe?.close();
    await Promise.all(this.#all.map((each) => each.stop()));
    await this.wire?.down();
  }

  async #start(): Promise<void> {
    const { services = DRIVE_SERVICES, config = {}, variables } = this.#options;
    writeFileSync(this.configFile, JSON.stringify(config, null, 2));
    this.#simulatorPort = await freePort();
    this.wire = await new Wire(services.includes('simulator') ? this.#simulatorPort : undefined).up();
    this.url = `mqtt://127.0.0.1:${await freePort()}`;
    this.variables = {
      MQTT_URL: this.url,
      CAN_PORT: this.wire.url,
      SWERVEBUS_CONFIG: this.configFile,
      SWERVEBUS_STATE_DIR: join(this.dir, 'state'),
      ...variables,
    };
    await this.run('broker');
    this.probe = await Probe.connect(this.url, config.namespace);
    await Promise.all(services.map((service) => this.run(service)));
  }

  #mosquitto(): Process {
    aptInstall('mosquitto');
    const file = join(this.dir, 'mosquitto.conf');
    writeFileSync(
      file,
      `listener ${new URL(this.url).port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`,
    );
    return new Process('/usr/sbin/mosquitto', ['-c', file]);
  }
}
