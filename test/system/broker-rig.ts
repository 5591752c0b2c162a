import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { connectAsync, type IClientOptions } from 'mqtt';
import { generate, type Packet } from 'mqtt-packet';
import {
  cli,
  freePort,
  Probe,
  swervebus,
  tempDir,
  until,
  type Process,
  type Variables,
} from '../harness/index.ts';

/** The embedded broker alone, as a process, with the clients that a test makes for it. */
export class BrokerRig {
  readonly dir = tempDir();
  port = 0;
  variables: Variables = {};
  process!: Process;
  readonly #cleanUps: (() => unknown)[] = [];

  get url() {
    return `mqtt://127.0.0.1:${this.port}`;
  }

  async start(config: object = {}, variables: Variables = {}) {
    this.port ||= await freePort();
    writeFileSync(join(this.dir, 'config.yaml'), JSON.stringify(config));
    this.variables = {
      MQTT_URL: this.url,
      SWERVEBUS_CONFIG: join(this.dir, 'config.yaml'),
      SWERVEBUS_STATE_DIR: join(this.dir, 'state'),
      ...variables,
    };
    this.process = await this.run('broker');
    return this;
  }

  async run(service: string, variables: Variables = {}) {
    const started = swervebus(['run', service], { ...this.variables, ...variables });
    this.#cleanUps.push(() => started.stop());
    await started.printed(/"message":"ready"/);
    return started;
  }

  cli(...args: string[]) {
    return cli(args, this.variables);
  }

  loginFile(name: string) {
    return join(this.dir, 'state', 'logins', name, 'login.json');
  }

  login(name: string): { username: string; password: string } {
    const { username, password } = JSON.parse(readFileSync(this.loginFile(name), 'utf8'));
    return { username, password };
  }

  async client(options: IClientOptions = {}, url = this.url) {
    const client = await connectAsync(url, { reconnectPeriod: 0, ...options }, false);
    this.#cleanUps.push(() => client.end(true));
    return client.on('error', () => {});
  }

  async probe(namespace = 'rover', options: IClientOptions = {}) {
    const probe = await Probe.connect(this.url, namespace, { reconnectPeriod: 0, ...options });
    this.#cleanUps.push(() => probe.close());
    return probe;
  }

  /** What a late joiner gets, by topic. */
  async retained(filter: string) {
    const client = await this.client();
    const found: Record<string, string> = {};
    client.on('message', (topic, payload, { retain }) => retain && (found[topic] = payload.toString()));
    await client.subscribeAsync(filter);
    await client.unsubscribeAsync(filter);
    await client.endAsync();
    return found;
  }

  /** A client that sends only the packets that it is given, and reads until it is paused. */
  async raw(connectFields: object = {}, ...packets: Packet[]) {
    const socket = connect(this.port, '127.0.0.1').on('error', () => {});
    this.#cleanUps.push(() => socket.destroy());
    const first: Packet = { cmd: 'connect', clientId: '', ...connectFields };
    socket.write(Buffer.concat([first, ...packets].map((packet) => generate(packet))));
    await once(socket, 'data');
    return socket;
  }

  /** Waits for a warning that holds this text. */
  logged(text: string) {
    const lines = () =>
      this.process.stderr
        .split('\n')
        .slice(0, -1)
        .filter((line) => line.startsWith('{'));
    return until(
      () =>
        lines()
          .map((line) => JSON.parse(line))
          .find(({ message }) => message.includes(text)),
      () => `the broker to log "${text}"; it logged:\n${this.process.stderr}`,
    );
  }

  async stop() {
    await Promise.all(this.#cleanUps.map(async (cleanUp) => cleanUp()));
  }
}

export function publishPacket(topic: string, payload: string | Buffer): Buffer {
  return generate({ cmd: 'publish', topic, payload, qos: 0, retain: false, dup: false });
}
