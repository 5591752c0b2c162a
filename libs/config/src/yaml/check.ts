import { formatPath } from '@swervebus/messages';
import type * as z from 'zod';
import type { Problem } from '../problem.ts';
import { explainIssue, hintForKey, plainWords } from './explain.ts';
import { childSchema, shapeOf, type Schema, type Shape } from './shape.ts';
import { find, isBlank, placeOf, valueOf, type Leaf, type Path, type Tree } from './tree.ts';

export interface Checked<Value> {
  /** Undefined if there are errors. */
  readonly value?: Value;
  readonly errors: readonly Problem[];
  /** Where each error is, in the same order. */
  readonly errorPaths: readonly Path[];
  /** The keys that the schema does not have, each with a `hint` such as `; did you mean "x"?` or none. */
  readonly unknown: readonly { readonly path: Path; readonly tree: Tree; readonly hint: string }[];
  /** What the schema was given: the known keys alone. */
  readonly draft: unknown;
}

/** Hints cost a search each, and nobody reads more than these. */
const MAX_HINTS = 100;
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

export function checkTree<S extends z.ZodType>(tree: Tree, schema: S): Checked<z.output<S>> {
  const strangers: { path: Path; tree: Tree }[] = [];
  const draft = toDraft(tree, schema, [], strangers);
  const result = schema.safeParse(draft, { error: plainWords });
  const faults = (result.error?.issues ?? [])
    .flatMap(nearestForm)
    .flatMap((issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => ({ path: [...issue.path, key], message: 'unknown key' }))
        : { path: issue.path, message: explainIssue(issue, find(tree, issue.path)) },
    );
  return {
    value: result.data,
    errors: faults.map(({ path, message }) => ({ ...placeOf(tree, path), key: formatPath(path), message })),
    errorPaths: faults.map(({ path }) => path),
    unknown: strangers.map((each, index) => ({
      ...each,
      hint: index < MAX_HINTS ? hintForKey(schema, each.path) : '',
    })),
    draft,
  };
}

/** For a union, reports the errors of the alternative that the value matches best. */
function nearestForm(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const [nearest] = issue.errors
    .filter((form) => !form.some(({ code, path }) => code === 'invalid_type' && path.length === 0))
    .toSorted((a, b) => a.length - b.length);
  if (!nearest) return [issue];
  return nearest.flatMap((inner) => nearestForm({ ...inner, path: [...issue.path, ...inner.path] }));
}

/** The tree as plain values, less the keys that the schema lacks, which go to `strangers`. */
function toDraft(
  tree: Tree,
  schema: Schema | undefined,
  path: Path,
  strangers: { path: Path; tree: Tree }[],
): unknown {
  if (!schema) return valueOf(tree);
  const shape = shapeOf(schema);
  if (tree.kind === 'leaf') return readAs(shape, tree);
  if (tree.kind === 'list')
    return shape.type === 'array'
      ? tree.items.map((item, index) => toDraft(item, shape.element, [...path, index], strangers))
      : valueOf(tree);
  if (shape.type !== 'object' && shape.type !== 'record') return valueOf(tree);
  const known: [string, unknown][] = [];
  for (const [key, child] of tree.entries) {
    const inner = childSchema(shape, key);
    if (inner) known.push([key, toDraft(child, inner, [...path, key], strangers)]);
    else strangers.push({ path: [...path, key], tree: child });
  }
  return Object.fromEntries(known);
}

/** YAML guesses a value's type from its spelling. Converts it to the schema's type where that is unambiguous. */
function readAs({ type }: Shape, leaf: Leaf): unknown {
  const { value, source } = leaf;
  if (isBlank(leaf)) return type === 'object' || type === 'record' ? {} : type === 'array' ? undefined : null;
  if (type === 'string') return source;
  if (type === 'number' && DECIMAL.test(source)) return Number(source);
  if (type === 'boolean' && /^(true|yes|on|y)$/i.test(source)) return true;
  if (type === 'boolean' && /^(false|no|off|n)$/i.test(source)) return false;
  return value;
}
