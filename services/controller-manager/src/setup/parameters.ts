import { dirname, resolve } from 'node:path';
import {
  checkParams,
  FileError,
  nodeParams,
  paramProblem,
  readRosParams,
  type LaunchArgs,
  type NodeParams,
  type ParamSection,
  type Place,
  type Problem,
  type RosParams,
} from '@swervebus/config';
import { didYouMean } from '@swervebus/messages';
import * as z from 'zod';
import type { ParameterPath } from '../controller.ts';
import type { Names } from './names.ts';

type Tree = NodeParams['tree'] extends { entries: Map<string, infer Child> } ? Child : never;

const names = z.array(z.string()).default([]);
const oneOrMore = z.union([z.string().transform((one) => [one]), z.array(z.string())]).default([]);

const Settings = z.object({
  update_rate: z.number().min(1).max(10_000).default(100),
  thread_priority: z.int().min(0).max(99).default(50),
  enforce_command_limits: z.boolean().optional(),
  hardware_components_initial_state: z.object({ unconfigured: names, inactive: names }).prefault({}),
  defaults: z
    .object({
      switch_controller: z
        .object({ strictness: z.enum(['best_effort', 'strict']).default('best_effort') })
        .prefault({}),
    })
    .prefault({}),
  robot_description: z.string().optional(),
  plugin_path: oneOrMore,
});
export type Settings = z.output<typeof Settings>;

/** What the manager's own section may say of a controller. */
const Declaration = z.object({
  type: z.string().optional(),
  params_file: oneOrMore,
  fallback_controllers: z.array(z.string()).optional(),
});

/** What the manager takes out of a controller's own section. */
const Common = z.object({
  type: z.string().optional(),
  update_rate: z.number().min(0).default(0),
  fallback_controllers: z.array(z.string()).optional(),
});

/** What the parameter files say of one controller. */
export interface ControllerParameters {
  readonly type?: string;
  /** Where `type` stands. */
  readonly typeAt: (message: string) => Problem;
  /** 0 for the manager's rate. */
  readonly updateRate: number;
  readonly fallbacks: readonly string[];
  /** The parameters that are for the controller itself. */
  readonly node: NodeParams;
}

/** A manager's parameter files. */
export class Parameters {
  readonly node: NodeParams;
  readonly settings: Settings;
  readonly warnings: Problem[];
  /** The controllers that the files give a type. */
  readonly declared: readonly string[];
  /** The blocks that are neither for the manager nor for one of those controllers. */
  readonly unread: readonly { readonly section: ParamSection; readonly problem: Problem }[];
  readonly #files: readonly RosParams[];
  readonly #names: Names;
  readonly #declarations = new Map<string, z.output<typeof Declaration> & { files: RosParams[] }>();

  constructor(files: readonly RosParams[], names: Names, args?: LaunchArgs) {
    const { node, namespace } = names;
    this.#names = names;
    this.#files = files;
    this.node = paramsOf(files, node, namespace);
    const entries = [...this.node.tree.entries];
    const listed = entries.filter(([key, child]) => isDeclaration(key, child)).map(([key]) => key);
    const own = without(this.node, (key) => listed.includes(key));
    const declarations = without(this.node, (key) => !listed.includes(key));
    this.warnings = files.flatMap((file) => file.warnings);
    this.settings = check(own, Settings, this.warnings);

    const checked = check(declarations, z.record(z.string(), Declaration), this.warnings);
    for (const [name, declaration] of Object.entries(checked)) {
      const beside = dirname(paramProblem(this.node, [name, 'params_file'], '').file);
      const read = declaration.params_file.map((file) => readRosParams(resolve(beside, file), args));
      this.warnings.push(...read.flatMap((file) => file.warnings));
      this.#declarations.set(name, { ...declaration, files: read });
    }
    const sections = files.flatMap((file) => file.sections);
    const others = sections.filter(({ pattern }) => ![node, '*', '**'].includes(nodeOf(pattern)));
    const typed = others
      .map(({ pattern }) => nodeOf(pattern))
      .filter((name) => paramsOf(files, name, namespace).tree.entries.has('type'));
    this.declared = [...new Set([...listed, ...typed])];
    const read = new Set(
      [node, ...this.declared].flatMap((name) => paramsOf(files, name, namespace).sections),
    );
    this.unread = sections
      .filter((section) => !read.has(section))
      .map((section) => ({ section, problem: this.#whyUnread(section) }));
  }

  /** If the files have nothing for the manager's own namespace, lists the namespaces that they are written for. */
  onlyForNamespaces(): (Place & { readonly namespace: string })[] {
    const { node, namespace: own } = this.#names;
    const sections = this.#files.flatMap((file) => file.sections);
    const named = sections.flatMap(({ file, line, pattern }) => {
      const [name, namespace] = [nodeOf(pattern), namespaceOf(pattern)];
      if (namespace === undefined) return [];
      const isOurs = name === node || this.#hasType(name, namespace);
      return isOurs ? { file, line, namespace } : [];
    });
    if (named.some(({ namespace }) => namespace === own || namespace === '')) return [];
    return named.filter(
      (each, index) => named.findIndex(({ namespace }) => namespace === each.namespace) === index,
    );
  }

  #hasType(name: string, namespace: string): boolean {
    const manager = nodeParams(this.#files, this.#names.node, namespace).tree.entries.get(name);
    return (
      (manager !== undefined && isDeclaration(name, manager)) ||
      nodeParams(this.#files, name, namespace).tree.entries.has('type')
    );
  }

  #whyUnread({ file, line, pattern }: ParamSection): Problem {
    const [name, namespace] = [nodeOf(pattern), namespaceOf(pattern)];
    const isElsewhere =
      namespace !== undefined && (name === this.#names.node || this.#hasType(name, namespace));
    const hint = didYouMean(name, [this.#names.node, ...this.declared]);
    const cause = isElsewhere
      ? `it is for a manager that runs with --namespace ${namespace || '/'}`
      : `nothing here reads it: no controller of this name has a type, and the manager is ${this.node.node}${hint}`;
    return { file, line, key: pattern, message: `has no effect: ${cause}` };
  }

  /** `more` are the spawner's files, which override those given at start. */
  controller(name: string, namespace: string, more: readonly RosParams[] = []): ControllerParameters {
    const declaration = this.#declarations.get(name);
    const node = paramsOf([...this.#files, ...(declaration?.files ?? []), ...more], name, namespace);
    const common = check(node, Common);
    const [where, path] = common.type === undefined ? [this.node, [name, 'type']] : [node, ['type']];
    return {
      type: common.type ?? declaration?.type,
      typeAt: (message) => paramProblem(where, path, message),
      updateRate: common.update_rate,
      fallbacks: common.fallback_controllers ?? declaration?.fallback_controllers ?? [],
      node: without(node, (key) => Object.hasOwn(Common.shape, key)),
    };
  }
}

function nodeOf(pattern: string): string {
  return pattern.slice(pattern.lastIndexOf('/') + 1);
}

/** `robot1` for `/robot1/base`, or undefined if any namespace matches. A single `*` gets a made-up name. */
function namespaceOf(pattern: string): string | undefined {
  const levels = pattern.split('/').slice(1, -1);
  if (levels.length > 0 && levels.every((level) => level === '**')) return undefined;
  return levels.flatMap((level) => (level === '**' ? [] : level.replace('*', 'any'))).join('/');
}

/** The first parameter that has one of these values, so that a message can point at the line that names a joint. */
export function pathOfValue(tree: Tree, wanted: readonly string[]): ParameterPath | undefined {
  if (tree.kind === 'leaf') return wanted.includes(tree.source) ? [] : undefined;
  for (const [key, child] of tree.kind === 'list' ? tree.items.entries() : tree.entries) {
    const rest = pathOfValue(child, wanted);
    if (rest) return [key, ...rest];
  }
  return undefined;
}

export function isGiven({ values }: NodeParams, path: ParameterPath): boolean {
  const step = (value: unknown, key: string | number): unknown =>
    typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined;
  return path.reduce(step, values) !== undefined;
}

/** Unlike in ROS, a file written for the root namespace also serves a manager that is started in another. */
function paramsOf(files: readonly RosParams[], name: string, namespace: string): NodeParams {
  const isNamed = (node: NodeParams): boolean => node.sections.some(({ pattern }) => pattern.endsWith(name));
  const [here, atRoot] = [nodeParams(files, name, namespace), nodeParams(files, name)];
  return !isNamed(here) && isNamed(atRoot) ? atRoot : here;
}

function isDeclaration(key: string, child: Tree): boolean {
  if (Object.hasOwn(Settings.shape, key) || child.kind !== 'branch') return false;
  return Object.keys(Declaration.shape).some((inner) => child.entries.has(inner));
}

function check<Schema extends z.ZodType>(
  node: NodeParams,
  schema: Schema,
  warnings: Problem[] = [],
): z.output<Schema> {
  const { value, errors, unknown } = checkParams(node, schema);
  warnings.push(...unknown);
  if (value === undefined) throw new FileError(errors);
  return value;
}

function without(node: NodeParams, drop: (key: string) => boolean): NodeParams {
  const entries = new Map([...node.tree.entries].filter(([key]) => !drop(key)));
  return { ...node, tree: { ...node.tree, entries } };
}
