import type { Place } from '../problem.ts';

/** A file's values, each with the place of its key. */
export type Tree = Leaf | List | Branch;
export type Path = readonly PropertyKey[];

export interface Leaf extends Place {
  readonly kind: 'leaf';
  readonly value: string | number | boolean | null;
  /** As it was written, without quotes. */
  readonly source: string;
}

export interface List extends Place {
  readonly kind: 'list';
  readonly items: readonly Tree[];
}

export interface Branch extends Place {
  readonly kind: 'branch';
  readonly entries: Map<string, Tree>;
}

export function emptyBranch({ file, line }: Place): Branch {
  return { kind: 'branch', file, line, entries: new Map() };
}

/** A key with nothing after it, as a section is when all its lines are commented out. */
export function isBlank(tree: Tree): boolean {
  return tree.kind === 'leaf' && tree.value === null;
}

export function valueOf(tree: Tree): unknown {
  if (tree.kind === 'leaf') return tree.value;
  return tree.kind === 'list' ? tree.items.map(valueOf) : valuesOf(tree);
}

export function valuesOf({ entries }: Branch): Record<string, unknown> {
  return Object.fromEntries([...entries].map(([key, child]) => [key, valueOf(child)]));
}

export function childOf(tree: Tree, key: PropertyKey): Tree | undefined {
  if (tree.kind === 'branch') return tree.entries.get(String(key));
  return tree.kind === 'list' ? tree.items[Number(key)] : undefined;
}

export function find(tree: Tree, path: Path): Tree | undefined {
  return path.reduce<Tree | undefined>((parent, key) => parent && childOf(parent, key), tree);
}

/** Where a key stands, or else the nearest section around it that the file has. */
export function placeOf(tree: Tree, [key, ...rest]: Path): Place {
  const child = key === undefined ? undefined : childOf(tree, key);
  return child ? placeOf(child, rest) : { file: tree.file, line: tree.line };
}

/** Every value below a tree, with its path. A list counts as one value. */
export function leavesOf(tree: Tree, path: Path = []): { path: Path; tree: Tree }[] {
  if (tree.kind !== 'branch') return [{ path, tree }];
  return [...tree.entries].flatMap(([key, child]) => leavesOf(child, [...path, key]));
}

/** Both trees' keys, with the later one's value where both have one. Neither is changed. */
export function overlay(earlier: Branch, later: Branch): Branch {
  const entries = new Map(earlier.entries);
  for (const [key, child] of later.entries) {
    const old = entries.get(key);
    if (old && isBlank(child)) continue;
    entries.set(key, old?.kind === 'branch' && child.kind === 'branch' ? overlay(old, child) : child);
  }
  return { ...later, entries };
}
