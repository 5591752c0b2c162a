import { quote } from '@swervebus/messages';
import * as z from 'zod';
import { InputError, type Problem } from './problem.ts';

/** What a launch file would pass: values for xacro's arguments, and for `$(var name)` in parameter files. */
export type LaunchArgs = Readonly<Record<string, string>>;

const NAME = /^[A-Za-z_][\w.-]*$/;
const SUBSTITUTION = /\$\(([\w-]+) +([^()\n]*)\)/g;

// xacro splits an argument at every `:=`, and a line break would shift the lines of a parameter file.
const isValue = (text: string): boolean => !/:=|\p{Cc}/u.test(text);

export const LaunchArgsSchema = z.record(
  z.string().regex(NAME, 'must be a name of letters, digits and _'),
  z.string().refine(isValue, 'must be one line, with no := in it'),
);

/** Reads `name:=value`, as `ros2 launch` and `xacro` take it. The value may be empty. */
export function parseLaunchArgs(typed: readonly string[] = []): LaunchArgs {
  return Object.fromEntries(
    typed.map((text) => {
      const cut = text.indexOf(':=');
      const [name, value] = [text.slice(0, cut), text.slice(cut + 2)];
      if (cut > 0 && NAME.test(name) && isValue(value)) return [name, value];
      throw new InputError(`--arg takes NAME:=VALUE, not ${quote(text)}`);
    }),
  );
}

/** Fills in each `$(var name)` that has a value. As in ROS, this happens to the text, before it is read as YAML. */
export function substitute(text: string, args: LaunchArgs): string {
  return text.replace(SUBSTITUTION, (whole, command: string, name: string) =>
    command === 'var' && Object.hasOwn(args, name.trim()) ? (args[name.trim()] ?? '') : whole,
  );
}

/** A warning for each substitution that is left in a text, at the first line that has it. */
export function leftSubstitutions(text: string, file: string): Problem[] {
  const found = new Map<string, Problem>();
  for (const [index, line] of text.split('\n').entries()) {
    const comment = line.search(/(^|\s)#/);
    for (const [whole, command, name = ''] of line
      .slice(0, comment < 0 ? undefined : comment)
      .matchAll(SUBSTITUTION)) {
      const advice =
        command === 'var' ? `give it a value with --arg ${name.trim()}:=VALUE` : 'write its value';
      const message = `${quote(whole)} is a launch substitution, and was read as plain text; ${advice}`;
      if (!found.has(whole)) found.set(whole, { file, line: index + 1, message });
    }
  }
  return [...found.values()];
}
