import { closest, distance } from 'fastest-levenshtein';
import * as z from 'zod';

type Issues = readonly z.core.$ZodIssue[];

/** Why a message was not acted on. Thrown from a handler, it is reported on `errors`. */
export class Refusal extends Error {
  /** The path of the field at fault, such as `data[2]`; empty for the message as a whole. */
  readonly field: string;

  constructor(cause: string, field: string = '') {
    // Nobody reads its stack, and capturing one is most of what a flood of bad messages costs.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(cause);
    Error.stackTraceLimit = stackTraceLimit;
    this.field = field;
  }
}

/** Quotes a stranger's text for a message, cut to a length that a log line can hold. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** `; did you mean "linear"?` if one of the known words is close, and otherwise nothing. */
export function didYouMean(word: string, known: readonly string[]): string {
  if (known.length === 0 || word.length > 100) return '';
  const best = closest(word, [...known]);
  return distance(word, best) <= Math.max(2, word.length / 3) ? `; did you mean "${best}"?` : '';
}

/** How many letters must be added, dropped or changed to turn one word into the other. */
export function editDistance(word: string, other: string): number {
  return distance(word, other);
}

export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key).slice(0, 60)}`))
    .join('')
    .replace(/^\./, '');
}

const compiledSchemas = new WeakMap<z.ZodType, z.ZodType>();

/** The schema as generated code, which is several times faster. The first call for a schema takes a moment. */
export function compiled<Schema extends z.ZodType>(schema: Schema): Schema {
  if (!compiledSchemas.has(schema))
    compiledSchemas.set(schema, z.util.allowsEval.value ? z.compile(schema) : schema);
  return compiledSchemas.get(schema) as Schema;
}

/** Zod then stops at the first mistake. Describing each wrong item of a long list can take it half a second. */
const FIRST_MISTAKE_ONLY: object = { abortEarly: true };

/** The value as the schema reads it. Throws a Refusal that names the first field at fault. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  mayBeLong: boolean = false,
): z.output<Schema> {
  const options = mayBeLong ? FIRST_MISTAKE_ONLY : undefined;
  const result = compiled(schema).safeParse(value, options);
  if (result.success) return result.data;
  const isUnion = schema instanceof z.ZodUnion;
  // Zod may report only the union member that failed on unknown fields alone, which is often the wrong member.
  const attempts = isUnion
    ? schema.options.map((option) => z.safeParse(option, value, options).error?.issues ?? [])
    : [];
  throw explain(nearest(attempts) ?? result.error.issues, []);
}

function explain(issues: Issues, parent: readonly PropertyKey[]): Refusal {
  // A misspelt field often leaves the real one missing too, and the misspelling is the better hint.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (!issue) return new Refusal('not valid', formatPath(parent));
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    const key = issue.keys[0] ?? '';
    return new Refusal(`unknown field ${quote(key)}`, formatPath([...path, key]));
  }
  const attempt = issue.code === 'invalid_union' ? nearest(issue.errors) : undefined;
  if (attempt) return explain(attempt, path);
  return new Refusal(issue.message, formatPath(path));
}

/** Of a union's shapes, the one that the value was most likely meant to be. */
function nearest(attempts: readonly Issues[]): Issues | undefined {
  return attempts.toSorted((a, b) => foreignKeys(a) - foreignKeys(b))[0];
}

function foreignKeys(issues: Issues): number {
  return issues.reduce(
    (count, issue) =>
      count + (issue.code === 'unrecognized_keys' && issue.path.length === 0 ? issue.keys.length : 0),
    0,
  );
}
