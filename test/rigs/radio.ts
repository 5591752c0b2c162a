import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  aptInstall,
  BIN,
  Probe,
  PRODUCT_NODE,
  tempDir,
  until,
  type Process,
  type Variables,
} from '../harness/index.ts';
import { Namespace } from '../ros/namespace.ts';

/** These exist only inside the rig's own namespaces. */
const ADDRESSES = { rover: '10.77.0.1', base: '10.77.0.2' } as const;
const SIDES = ['rover', 'base'] as const;
type Side = (typeof SIDES)[number];

export interface RadioOptions {
  /** Each way, for each packet: `delayMs` ± `jitterMs`, evenly spread and in order. */
  readonly delayMs: number;
  readonly jitterMs: number;
  readonly kbitPerS?: number;
}

/**
 * A rover and a base station, each in a network namespace, joined by a link that delays, limits and loses real packets.
 * So it is the kernel's TCP that repairs each loss, with its real timers.
 */
export class Radio {
  readonly dir = tempDir();
  /** As the base station reaches them. */
  readonly mqttUrl = `mqtt://${ADDRESSES.rover}:1883`;
  readonly pageUrl = 'http://127.0.0.1:8080/';
  readonly #namespaces: Record<Side, Namespace>;
  #probe?: Probe;

  static async create(options: RadioOptions): Promise<Radio> {
    aptInstall('iproute2', 'nftables', 'vde-switch', 'vde-wirefilter');
    const radio = new Radio({ rover: await Namespace.create(), base: await Namespace.create() });
    await radio.#wire(options).catch(async (error: unknown) => {
      await radio.close();
      throw error;
    });
    return radio;
  }

  private constructor(namespaces: Record<Side, Namespace>) {
    this.#namespaces = namespaces;
  }

  swervebus(side: Side, args: readonly string[], variables: Variables = {}): Process {
    const MQTT_URL = side === 'base' ? this.mqttUrl : undefined;
    const all = { MQTT_URL, SWERVEBUS_STATE_DIR: join(this.dir, side), ...variables };
    return this.#namespaces[side].spawn(PRODUCT_NODE, [BIN, ...args], all);
  }

  /** Watches the rover's bus from the rover itself. */
  async probe(): Promise<Probe> {
    return (this.#probe ??= await Probe.connect(`mqtt+unix://${join(this.dir, 'mqtt')}`));
  }

  /** A script that runs a program on the base station. */
  onBase(program: string): string {
    const file = join(this.dir, 'on-base');
    const script = `#!/bin/sh\nexec nsenter --target ${this.#namespaces.base.pid} --net ${program} "$@"\n`;
    writeFileSync(file, script, { mode: 0o755 });
    return file;
  }

  /** Drops this share of IP packets in each direction, as they arrive, so that the sender's TCP is not told. */
  async lose(percent: number): Promise<void> {
    const rule = percent >= 100 ? 'drop' : `numgen random mod 1000 lt ${Math.round(percent * 10)} drop`;
    const commands = `flush chain ip radio in; add rule ip radio in iifname != lo ${rule}`;
    await Promise.all(SIDES.map((side) => this.#shell(side, `nft '${commands}'`)));
  }

  /** Starts counting. The result gives the kbit/s since then at the base station, with all headers. */
  meter(): () => { down: number; up: number } {
    const file = `/proc/${this.#namespaces.base.pid}/net/dev`;
    const read = () => /base:(.*)/.exec(readFileSync(file, 'utf8'))![1].trim().split(/\s+/).map(Number);
    const [before, began] = [read(), performance.now()];
    const rate = (column: number) => ((read()[column] - before[column]) * 8) / (performance.now() - began);
    return () => ({ down: rate(0), up: rate(8) });
  }

  async close(): Promise<void> {
    await this.#probe?.close();
    await Promise.all(SIDES.map((side) => this.#namespaces[side].close()));
  }

  async #wire({ delayMs, jitterMs, kbitPerS = 1000 }: RadioOptions): Promise<void> {
    const { rover, base } = this.#namespaces;
    const hub = join(this.dir, 'hub');
    const exists = (tap: string) =>
      until(async () => (await this.#shell('rover', 'ip link')).includes(`${tap}:`), tap);
    rover.spawn('vde_switch', ['--hub', '--tap', 'rover', '--sock', hub]);
    await exists('rover');
    rover.spawn('wirefilter', ['-v', `${hub}:tap://base`, '-d', `${delayMs}+${jitterMs}`]);
    await exists('base');
    await this.#shell('rover', `ip link set base netns ${this.#namespaces.base.pid}`);
    for (const side of SIDES) {
      await this.#shell(
        side,
        `ip address add ${ADDRESSES[side]}/24 dev ${side} && ip link set ${side} up &&
         tc qdisc add dev ${side} root tbf rate ${kbitPerS}kbit burst 3000 latency 2s &&
         nft 'add table ip radio; add chain ip radio in { type filter hook input priority 0; }'`,
      );
    }
    // The rover's stack listens on loopback, where it asks for no login.
    const relay = join(import.meta.dirname, 'radio-relay.js');
    const [mqtt, page] = ['127.0.0.1:1883', '127.0.0.1:8080'];
    const [farMqtt, farPage] = [`${ADDRESSES.rover}:1883`, `${ADDRESSES.rover}:8080`];
    await Promise.all([
      rover
        .spawn(process.execPath, [relay, farMqtt, mqtt, farPage, page, join(this.dir, 'mqtt'), mqtt])
        .printed(/relaying/),
      base.spawn(process.execPath, [relay, page, farPage]).printed(/relaying/),
    ]);
  }

  async #shell(side: Side, script: string): Promise<string> {
    const shell = this.#namespaces[side].spawn('sh', ['-c', script]);
    if ((await shell.exited) !== 0) throw new Error(`${script}: ${shell.stderr}`);
    return shell.stdout;
  }
}
