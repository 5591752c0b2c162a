import { createInterface } from 'node:readline';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { connectClient, messageOf, readEnvironment, type Client, type Environment } from '@swervebus/bus';
import { InputError } from '@swervebus/config';

/** Each file in commands/ exports one as `command`. */
export interface Command {
  /** What `--help` prints: the usage line, then each flag. */
  readonly help: string | ((args: string[]) => Promise<string>);
  /** Gives the exit code: 0 for success, 1 for a failure. Throw an InputError for 2. */
  run(args: string[]): number | Promise<number>;
}

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<O extends Options> = ReturnType<typeof parseArgs<{ options: O; allowPositionals: true }>>;

export const CONFIG_FLAG = { config: { type: 'string' } } as const;
export const JSON_FLAG = { json: { type: 'boolean' } } as const;

export function parseFlags<const O extends Options>(
  args: string[],
  options: O,
  maxPositionals: number = 0,
): Parsed<O> {
  let parsed: Parsed<O>;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new InputError(`${messageOf(error).replace(/\. To specify a positional.*/s, '')} (see --help)`);
  }
  const extra = parsed.positionals[maxPositionals];
  if (extra !== undefined) throw new InputError(`unexpected argument ${JSON.stringify(extra)} (see --help)`);
  return parsed;
}

export interface NumberRange {
  readonly min: number;
  readonly max?: number;
  readonly integer?: boolean;
}

/** A flag's value as a number, or undefined if the flag was not given. */
export function numberFlag(
  flag: string,
  text: string | undefined,
  { min, max = Infinity, integer }: NumberRange,
): number | undefined {
  if (text === undefined) return undefined;
  const value = text.trim() === '' ? NaN : Number(text);
  if (Number.isFinite(value) && value >= min && value <= max && (!integer || Number.isInteger(value)))
    return value;
  const range = max === Infinity ? `of ${min} or more` : `from ${min} to ${max}`;
  throw new InputError(
    `--${flag} takes ${integer ? 'a whole number' : 'a number'} ${range}, not ${JSON.stringify(text)}`,
  );
}

/** Connects to the broker for the length of one command. */
export async function withClient<Result>(
  configFlag: string | undefined,
  use: (client: Client, environment: Environment) => Result | Promise<Result>,
): Promise<Result> {
  const environment = readEnvironment(configFlag);
  const client = await connectClient('cli', environment);
  try {
    return await use(client, environment);
  } finally {
    await client.close();
  }
}

/** The next line of standard input, or undefined if that has ended. */
export async function ask(question: string): Promise<string | undefined> {
  process.stderr.write(question);
  const lines = createInterface({ input: process.stdin });
  try {
    for await (const line of lines) return line;
  } finally {
    lines.close();
  }
  return undefined;
}

/** Lines of cells, padded into columns. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(width(column)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
