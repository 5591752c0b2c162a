import { messageOf } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import manifest from '../../../package.json' with { type: 'json' };
import { formatTable } from './command.ts';
import { COMMANDS } from './commands.ts';

const USAGE = `Usage: swervebus <command> [--help]

${formatTable(Object.entries(COMMANDS).map(([name, { summary }]) => ['', name, summary]))}

Exit codes: 0 done, 1 it failed, 2 the arguments or a file are wrong.`;

async function main([name, ...args]: string[]): Promise<number> {
  if (name === undefined) throw new InputError(`which command?\n${USAGE}`);
  if (['--help', '-h', 'help'].includes(name)) return print(USAGE);
  if (name === '--version') return print(manifest.version);
  const entry = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!entry) {
    throw new InputError(
      `unknown command ${quote(name)}${didYouMean(name, Object.keys(COMMANDS)) || ' (see --help)'}`,
    );
  }
  const { command } = await entry.load();
  if (!args.includes('--help') && !args.includes('-h')) return command.run(args);
  return print(typeof command.help === 'string' ? command.help : await command.help(args));
}

function print(text: string): number {
  console.log(text);
  return 0;
}

function fail(error: unknown): number {
  console.error(`swervebus: ${messageOf(error)}`);
  return error instanceof InputError ? 2 : 1;
}

// A log that cannot be written, to a closed pipe or a full disk, is no reason to stop driving.
process.stderr.on('error', () => {});
process.stdout.on('error', () => {});

process.exitCode = await main(process.argv.slice(2)).catch(fail);
// A native module can keep the event loop alive after everything has stopped.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
