import { readFileSync } from 'node:fs';
import { Process, type Variables } from '../harness/process.ts';

const isRoot = process.getuid?.() === 0;

/** A network namespace with loopback and nothing else. All DDS runs in one, so discovery reaches no network. */
export class Namespace {
  readonly #holder: Process;
  readonly #started: Process[] = [];

  /** Fast DDS takes the second address for a network's, and then announces only that, as on a real computer. */
  static async create(): Promise<Namespace> {
    const user = isRoot ? [] : ['--map-root-user'];
    const holder = new Process('unshare', [
      ...user,
      '--net',
      'sh',
      '-c',
      'ip link set lo up && ip address add 127.0.0.2/8 dev lo && echo up && exec cat',
    ]);
    await holder.printed(/^up$/m);
    const namespace = new Namespace(holder);
    const links = namespace
      .#table('dev')
      .slice(1)
      .map(([name]) => name);
    if (links.join() !== 'lo:') throw new Error(`the namespace has more than loopback: ${links.join(' ')}`);
    return namespace;
  }

  private constructor(holder: Process) {
    this.#holder = holder;
  }

  /** A process in it, by which other tools can name it. */
  get pid(): number {
    return this.#holder.child.pid!;
  }

  /** The program replaces nsenter, so signals reach it. */
  spawn(program: string, args: readonly string[], variables: Variables = {}): Process {
    const user = isRoot ? [] : ['--user', '--preserve-credentials'];
    const enter = ['--target', String(this.#holder.child.pid), ...user, '--net'];
    this.#started.push(new Process('nsenter', [...enter, program, ...args], variables));
    return this.#started.at(-1)!;
  }

  /** What each UDP socket is bound to. */
  udpSockets(): { address: string; port: number }[] {
    return this.#table('udp').map(([, local]) => {
      const [address, port] = local.split(':');
      return { address: Buffer.from(address, 'hex').reverse().join('.'), port: parseInt(port, 16) };
    });
  }

  async close(): Promise<void> {
    await Promise.all([...this.#started, this.#holder].map((each) => each.stop()));
  }

  #table(name: string): string[][] {
    const lines = readFileSync(`/proc/${this.#holder.child.pid}/net/${name}`, 'utf8').trim().split('\n');
    return lines.slice(1).map((line) => line.trim().split(/\s+/));
  }
}
