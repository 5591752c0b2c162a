import { spawn, type ChildProcess } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT: string = join(import.meta.dirname, '..', '..');
export const BIN: string = join(ROOT, 'dist', 'swervebus.js');
/** The Node that npm runs on, which is the machine's own: the product is tested on that, not on the tools' Node. */
export const PRODUCT_NODE: string = process.env.npm_node_execpath ?? process.execPath;

/** How long a test waits for something that has to happen. It is no deadline: it only ends a test that has failed. */
export const WAIT_MS = 60_000;

export type Variables = Record<string, string | undefined>;

const running = new Set<ChildProcess>();
const folders: string[] = [];
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A child process whose output is kept. It cannot outlive the tests. */
export class Process {
  stdout = '';
  stderr = '';
  readonly child: ChildProcess;
  /** The exit code, or null if a signal ended it. */
  readonly exited: Promise<number | null>;

  constructor(program: string, args: readonly string[], variables: Variables = {}) {
    this.child = spawn(program, args, { env: { ...process.env, ...variables } });
    running.add(this.child);
    this.child.stdout?.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    this.exited = once(this.child, 'close').then(() => (running.delete(this.child), this.child.exitCode));
  }

  /** Waits until its output, on either stream, matches. */
  async printed(pattern: RegExp, timeoutMs = WAIT_MS): Promise<RegExpExecArray> {
    const output = () => `${this.stdout}\n${this.stderr}`;
    return until(
      () => pattern.exec(output()),
      () => `${pattern} from ${this.child.spawnargs.slice(1).join(' ')}, which printed:\n${output()}`,
      timeoutMs,
    );
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<number | null> {
    this.signal(signal);
    return this.exited;
  }
}

/** Starts the built command. */
export function swervebus(args: readonly string[], variables: Variables = {}): Process {
  return new Process(PRODUCT_NODE, [BIN, ...args], variables);
}

/** Runs the built command to its end. */
export async function cli(args: readonly string[], variables: Variables = {}) {
  const run = swervebus(args, variables);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}

/** Polls until `probe` gives something truthy, and returns that. */
export async function until<T>(
  probe: () => T | Promise<T>,
  what: string | (() => string),
  timeoutMs = WAIT_MS,
) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (performance.now() > deadline)
      throw new Error(`timed out waiting for ${typeof what === 'string' ? what : what()}`);
    await sleep(5);
  }
}

/** Below the ports that the kernel hands to outgoing connections and to listeners on port 0. */
const PORTS = { first: 12_000, count: 10_000 };

/**
 * A port that stays free while its server has not started yet, or is restarting. Tests in other processes keep
 * off it, because this one listens on its twin, `PORTS.count` higher, until it ends.
 */
export async function freePort(): Promise<number> {
  for (let offset = randomInt(PORTS.count), left = PORTS.count; left > 0; left--, offset++) {
    const port = PORTS.first + (offset % PORTS.count);
    const twin = await listenOn(port + PORTS.count);
    const trial = twin && (await listenOn(port));
    if (trial) return once(trial.close(), 'close').then(() => port);
    twin?.close();
  }
  throw new Error(`no port is free from ${PORTS.first} on`);
}

function listenOn(port: number): Promise<Server | undefined> {
  const server = createServer().listen(port, '127.0.0.1').unref();
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

export function tempDir(): string {
  folders.push(mkdtempSync(join(process.env.SWERVEBUS_TEST_DIR ?? tmpdir(), 'swervebus-')));
  return folders.at(-1)!;
}

export { sleep };
