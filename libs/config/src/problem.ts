/** A fault in something that a user wrote or typed. The CLI prints its message and exits with code 2. */
export class InputError extends Error {}

export interface Place {
  readonly file: string;
  /** From 1. Absent when the file as a whole is meant. */
  readonly line?: number;
}

/** An error or a warning about a file. */
export interface Problem extends Place {
  /** A key such as `drive.modules.FL.drive_id`, or an element such as `joint "elbow"`. */
  readonly key?: string;
  readonly message: string;
}

const MAX_SHOWN = 50;

/** `rover.yaml:3: drive.length: must be more than 0`, which editors and terminals make a link of. */
export function formatProblem({ file, line, key, message }: Problem): string {
  const text = [line === undefined ? file : `${file}:${line}`, key, message].filter(Boolean).join(': ');
  // A file's own text must not reach a terminal as control characters.
  return text.replace(/\p{Cc}/gu, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function formatProblems(problems: readonly Problem[], prefix: string = ''): string {
  const lines = problems.slice(0, MAX_SHOWN).map((problem) => prefix + formatProblem(problem));
  if (problems.length > MAX_SHOWN) lines.push(`${prefix}and ${problems.length - MAX_SHOWN} more`);
  return lines.join('\n');
}

/** Everything that is wrong with a file, in the order of its lines. */
export class FileError extends InputError {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    const sorted = problems.toSorted((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));
    super(
      sorted.length > 1 ? `${sorted.length} errors\n${formatProblems(sorted, '  ')}` : formatProblems(sorted),
    );
    this.problems = sorted;
  }
}

/** What a reader has found so far. It reads on after an error, so that a user sees them all at once. */
export class Findings {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];

  error({ file, line }: Place, key: string, message: string): void {
    this.errors.push({ file, line, key, message });
  }

  warn({ file, line }: Place, key: string, message: string): void {
    this.warnings.push({ file, line, key, message });
  }

  throwIfErrors(): void {
    if (this.errors.length > 0) throw new FileError(this.errors);
  }
}

/** For an error after which nothing more can be read. */
export function giveUp({ file, line }: Place, message: string): never {
  throw new FileError([{ file, line, message }]);
}
