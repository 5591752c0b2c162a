import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect } from 'vitest';
import { PRODUCT_NODE, ROOT } from '../harness/index.ts';
import { eventually } from './emulation.ts';
import { quote, type Job, type Machine } from './machine.ts';

const CONSOLE = 'port-console.mjs';

/** Bundles port-console.ts into a folder that the machine will share. One file starts far sooner under emulation. */
export function bundlePortConsole(folder: string): void {
  buildSync({
    entryPoints: [join(import.meta.dirname, 'port-console.ts')],
    outfile: join(folder, CONSOLE),
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
}

/** The driver's SocketCAN port alone, on a machine's kernel. */
export class RemotePort {
  readonly #job: Job;

  constructor(machine: Machine, folder: string, { netAdmin }: { netAdmin: boolean }) {
    const limit = netAdmin ? [] : ['setpriv', '--bounding-set=-net_admin', '--inh-caps=-net_admin'];
    const command = ['env', `NODE_PATH=${ROOT}/node_modules`, ...limit, PRODUCT_NODE, join(folder, CONSOLE)];
    this.#job = machine.start(command.map(quote).join(' '));
  }

  /** Its events and log lines since it was last opened. */
  get said(): string[] {
    return this.#job.lines.filter((line) => !line.startsWith('answer '));
  }

  /** Gives the command's answer. */
  async do(line: string): Promise<ReturnType<typeof JSON.parse>> {
    const { lines } = this.#job;
    const from = lines.length;
    this.#job.type(line);
    const isAnswer = (text: string, index: number): boolean => index >= from && text.startsWith('answer ');
    await eventually(() => expect(lines.some(isAnswer), this.#job.text).toBe(true), 20);
    const index = lines.findIndex(isAnswer);
    const answer = JSON.parse(lines[index]!.slice('answer '.length));
    if (line.startsWith('open ')) lines.splice(0, index);
    return answer;
  }

  /** Waits until this is its latest state, and gives that line. */
  becomes(state: RegExp): Promise<string> {
    return eventually(() => {
      const latest = this.said.findLast((line) => /^(up|doubt|down)/.test(line)) ?? '';
      expect(latest, this.#job.text).toMatch(state);
      return latest;
    }, 20);
  }

  async leave(): Promise<void> {
    this.#job.endInput();
    await this.#job.exitCode;
  }
}
