import { formatPath, ParameterValue } from '@swervebus/messages';
import type * as z from 'zod';
import { leftSubstitutions, substitute, type LaunchArgs } from './launch-args.ts';
import { Findings, InputError, type Place, type Problem } from './problem.ts';
import { readText } from './text.ts';
import { checkTree } from './yaml/check.ts';
import { suggest } from './yaml/explain.ts';
import { parseYaml } from './yaml/parse.ts';
import { MAX_YAML_BYTES } from './yaml/syntax.ts';
import { emptyBranch, isBlank, leavesOf, overlay, placeOf, valuesOf } from './yaml/tree.ts';
import type { Branch, Path } from './yaml/tree.ts';

const MARKER = 'ros__parameters';

/** One `ros__parameters` block. */
export interface ParamSection extends Place {
  /** The nodes that it is for: `/controller_manager`, `/arm/*` or `/**`. */
  readonly pattern: string;
  readonly tree: Branch;
}

export interface RosParams {
  readonly file: string;
  readonly sections: readonly ParamSection[];
  readonly warnings: readonly Problem[];
}

/** What one node gets from parameter files. */
export interface NodeParams {
  /** Its full name, such as `/arm/controller_manager`. */
  readonly node: string;
  /** The blocks that apply to it; none if the files do not mention it. */
  readonly sections: readonly ParamSection[];
  /** Nested: `linear.x.max_velocity` is `values.linear.x.max_velocity`. */
  readonly values: Readonly<Record<string, unknown>>;
  readonly tree: Branch;
}

export interface CheckedParams<Value> {
  /** Undefined if there are errors: `throw new FileError(errors)`. */
  readonly value?: Value;
  readonly errors: readonly Problem[];
  /** A warning for each parameter that the schema does not know. */
  readonly unknown: readonly Problem[];
}

export function readRosParams(file: string, args: LaunchArgs = {}): RosParams {
  const { text, warnings } = readText(file, MAX_YAML_BYTES);
  const params = parseRosParams(text, file, args);
  return { ...params, warnings: [...warnings, ...params.warnings] };
}

/** Throws a FileError with everything that is wrong. */
export function parseRosParams(source: string, file: string, args: LaunchArgs = {}): RosParams {
  const text = substitute(source, args);
  const findings = new Findings();
  const root = parseYaml(text, file, findings, (path) => path.includes(MARKER));
  const sections = sectionsOf(root, [], findings);
  if (sections.length === 0 && findings.errors.length === 0)
    findings.error({ file }, '', `it has no "${MARKER}" below a node's name`);
  findings.throwIfErrors();
  return { file, sections, warnings: [...findings.warnings, ...leftSubstitutions(text, file)] };
}

/** Nested values under ROS's dotted names, such as `linear.x.max_velocity`. What no parameter can hold is left out. */
export function flatParams(values: object, prefix: string = ''): Record<string, ParameterValue> {
  const entries = Object.entries(values).flatMap(([key, value]: [string, unknown]) => {
    const { data } = ParameterValue.safeParse(value);
    if (data !== undefined) return [[prefix + key, data] as const];
    const isSection = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isSection ? Object.entries(flatParams(value, `${prefix}${key}.`)) : [];
  });
  return Object.fromEntries(entries);
}

function sectionsOf(branch: Branch, names: readonly string[], findings: Findings): ParamSection[] {
  return [...branch.entries].flatMap(([key, child]) => {
    const fail = (message: string): [] => (findings.error(child, formatPath([...names, key]), message), []);
    if (key !== MARKER) {
      if (/^ros.{0,3}param/i.test(key) && suggest(key, [MARKER])) return fail(`did you mean "${MARKER}"?`);
      if (child.kind === 'branch') return sectionsOf(child, [...names, key], findings);
      return isBlank(child) ? [] : fail(`a parameter must be indented below "<node>:" and "${MARKER}:"`);
    }
    if (names.length === 0)
      return fail('must be indented below a node\'s name, or below "/**" for all nodes');
    const tree = isBlank(child) ? emptyBranch(child) : child;
    if (tree.kind !== 'branch') return fail('must hold lines of "name: value"');
    for (const { path, tree: leaf } of leavesOf(tree))
      if (isBlank(leaf)) findings.warn(leaf, formatPath(path), 'has no value');
    return [{ file: branch.file, line: branch.line, pattern: fullName(names), tree }];
  });
}

const levelsOf = (name: string): string[] => name.split('/').filter(Boolean);
const fullName = (parts: readonly string[]): string => `/${parts.flatMap(levelsOf).join('/')}`;

/** As in ROS, `*` stands for one level of a name and `**` for any number. */
export function matchesNode(pattern: string, node: string): boolean {
  const levels = levelsOf(node);
  // How many levels the pattern so far can have used up. Backtracking would take exponential time.
  let used = [0];
  for (const part of levelsOf(pattern)) {
    const [least] = used;
    if (least === undefined) return false;
    used =
      part === '**'
        ? Array.from({ length: levels.length + 1 - least }, (_, more) => least + more)
        : used
            .filter((at) => at < levels.length && (part === '*' || part === levels[at]))
            .map((at) => at + 1);
  }
  return used.includes(levels.length);
}

/** A node's parameters. As in ROS, a later block overrides an earlier one, and a later file an earlier file. */
export function nodeParams(
  files: RosParams | readonly RosParams[],
  name: string,
  namespace: string = '/',
): NodeParams {
  const all = [files].flat();
  const node = fullName([namespace, name]);
  const sections = all.flatMap((each) => each.sections).filter(({ pattern }) => matchesNode(pattern, node));
  const tree = sections
    .map((each) => each.tree)
    .reduce(overlay, emptyBranch({ file: all.at(-1)?.file ?? node }));
  return { node, sections, tree, values: valuesOf(tree) };
}

/** The one node that these names stand for, if there is any. `role` names it in the error if there are several. */
export function onlyNode(
  files: readonly RosParams[],
  names: readonly string[],
  role: string,
): NodeParams | undefined {
  const nodes = [...new Set(names)].map((name) => nodeParams(files, name));
  // A `/**` block also applies to a node that another block names, so it is not a second node.
  const covers = (a: NodeParams, b: NodeParams): boolean =>
    b.sections.every((each) => a.sections.includes(each));
  const whole = nodes.find((node) => nodes.every((other) => covers(node, other)));
  if (whole || nodes.length === 0) return whole;
  const rivals = nodes.map(({ node }) => JSON.stringify(node)).join(' and ');
  throw new InputError(
    `${files.map(({ file }) => file).join(', ')}: ${rivals} could each be ${role}; keep one`,
  );
}

/** A problem at a parameter's line, for a check that a schema cannot make. */
export function paramProblem({ tree }: NodeParams, key: string | Path, message: string): Problem {
  const path = typeof key === 'string' ? key.split('.') : key;
  return { ...placeOf(tree, path), key: formatPath(path), message };
}

/** Checks a node's parameters. Whether the schema's objects are strict makes no difference. */
export function checkParams<S extends z.ZodType>(params: NodeParams, schema: S): CheckedParams<z.output<S>> {
  const { value, errors, unknown } = checkTree(params.tree, schema);
  return {
    value,
    errors,
    unknown: unknown.flatMap(({ path, tree, hint }) =>
      leavesOf(tree, path).map((leaf) =>
        paramProblem(params, leaf.path, `has no effect on ${params.node}${hint}`),
      ),
    ),
  };
}

/** The parameters of these blocks, nested, under each node name or pattern. */
export function valuesByPattern(sections: readonly ParamSection[]): Record<string, unknown> {
  const trees = new Map<string, Branch>();
  for (const { pattern, tree } of sections) trees.set(pattern, overlay(trees.get(pattern) ?? tree, tree));
  return Object.fromEntries([...trees].map(([pattern, tree]) => [pattern, valuesOf(tree)]));
}
