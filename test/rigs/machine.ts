import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';

const EXIT = '::exit ';

/** Reads one command in base64, runs it on the rest of the input, and ends with its exit code. */
export const SERVE_ONE_COMMAND = `read -r command; sh -c "$(echo "$command" | base64 -d)" 2>&1; echo "${EXIT}$?"`;

export interface Shell {
  input: Writable;
  output: Readable;
}

/** A command that runs on a `Machine`. */
export class Job {
  /** Standard output and error so far. */
  readonly lines: string[] = [];
  readonly exitCode: Promise<number>;
  readonly #input: Writable;

  constructor({ input, output }: Shell, command: string) {
    this.#input = input;
    // A command may end before it has read its input.
    input.on('error', () => {});
    this.exitCode = new Promise((done) => {
      createInterface({ input: output })
        .on('line', (line) => {
          const [text = '', code] = line.split(EXIT);
          if (text !== '' || code === undefined) this.lines.push(text);
          if (code === undefined) return;
          done(Number(code));
          input.end();
        })
        .on('error', () => done(-1))
        .on('close', () => done(-1));
    });
    this.type(Buffer.from(command).toString('base64'));
  }

  get text(): string {
    return this.lines.join('\n');
  }

  type(line: string): void {
    this.#input.write(`${line}\n`);
  }

  endInput(): void {
    this.#input.end();
  }
}

/** The Linux machine that plays the rover's computer, where a test runs commands as root. */
export class Machine {
  readonly #openShell: () => Shell;

  constructor(openShell: () => Shell) {
    this.#openShell = openShell;
  }

  static local(): Machine {
    return new Machine(() => {
      const shell = ['-c', SERVE_ONE_COMMAND];
      const child = process.getuid?.() === 0 ? spawn('sh', shell) : spawn('sudo', ['sh', ...shell]);
      return { input: child.stdin, output: child.stdout };
    });
  }

  start(command: string): Job {
    return new Job(this.#openShell(), command);
  }

  async run(command: string): Promise<string> {
    const job = this.start(command);
    const code = await job.exitCode;
    if (code !== 0) throw new Error(`${command} ended with ${code}:\n${job.text}`);
    return job.text;
  }
}

/** One word for the shell. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}
