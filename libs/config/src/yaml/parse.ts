import { isDeepStrictEqual } from 'node:util';
import { formatPath, quote } from '@swervebus/messages';
import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from 'yaml';
import { giveUp, type Findings, type Place } from '../problem.ts';
import { MAX_YAML_DEPTH, parseSyntax, type Syntax } from './syntax.ts';
import { emptyBranch, isBlank, valueOf, type Branch, type Path, type Tree } from './tree.ts';

/** With every alias written out. */
export const MAX_YAML_VALUES = 50_000;
/** A long text counts as several values, or a few aliases of it would be gigabytes. */
const CHARACTERS_PER_VALUE = 100;

/** Whether `a.b: 1` stands for `a: {b: 1}` in the section at a path. */
export type SplitsKeys = (path: Path) => boolean;

/** Reads a YAML mapping. Dotted keys are nested, repeated sections merged and aliases written out. */
export function parseYaml(text: string, file: string, findings: Findings, splits: SplitsKeys): Branch {
  const syntax = parseSyntax(text, file);
  const tree = new TreeBuilder(syntax, findings, splits).build(syntax.root, [], { file });
  if (tree.kind === 'branch') return tree;
  if (isBlank(tree)) return emptyBranch({ file });
  const line = syntax.lineOf(syntax.root?.range[0] ?? 0);
  return giveUp({ file, line }, `expected lines of "key: value", but found ${describe(tree)}`);
}

export function describe(tree: Tree): string {
  if (tree.kind !== 'leaf') return tree.kind === 'list' ? 'a list' : 'a section';
  if (tree.value === null) return 'nothing';
  return typeof tree.value === 'string' ? quote(tree.value) : tree.source.slice(0, 60);
}

class TreeBuilder {
  readonly #syntax: Syntax;
  readonly #findings: Findings;
  readonly #splits: SplitsKeys;
  // The library searches the whole document for each alias, which takes quadratic time.
  readonly #anchors = new Map<string, ParsedNode>();
  readonly #targets = new Map<ParsedNode, ParsedNode | undefined>();
  readonly #seen = new Set<ParsedNode>();
  #values = 0;

  constructor(syntax: Syntax, findings: Findings, splits: SplitsKeys) {
    this.#syntax = syntax;
    this.#findings = findings;
    this.#splits = splits;
  }

  build(written: ParsedNode | null, path: Path, place: Place, depth: number = 0): Tree {
    if (depth > MAX_YAML_DEPTH) giveUp(place, `it is nested more than ${MAX_YAML_DEPTH} levels deep`);
    this.#count(1, place);
    const node = written && this.#resolve(written, place);
    if (isMap(node)) return this.#branch(node, path, place, depth);
    if (isSeq(node)) {
      const items = node.items.map((item, index) =>
        this.build(item, [...path, index], this.#placeOf(item, place), depth + 1),
      );
      return { kind: 'list', ...place, items };
    }
    if (!isScalar(node) || node.value === null) return { kind: 'leaf', ...place, value: null, source: '' };
    const { value, source } = node;
    this.#count(Math.floor(source.length / CHARACTERS_PER_VALUE), place);
    const isPlain = typeof value === 'number' || typeof value === 'boolean';
    return { kind: 'leaf', ...place, value: isPlain ? value : source, source };
  }

  #count(values: number, place: Place): void {
    this.#values += values;
    if (this.#values > MAX_YAML_VALUES)
      giveUp(place, `it holds more than ${MAX_YAML_VALUES} values once its aliases are written out`);
  }

  #placeOf(node: ParsedNode | null, around: Place): Place {
    return node?.range ? { file: around.file, line: this.#syntax.lineOf(node.range[0]) } : around;
  }

  #resolve(node: ParsedNode, place: Place): ParsedNode {
    if (!isAlias(node)) {
      if (node.anchor && !this.#seen.has(node)) this.#anchors.set(node.anchor, node);
      this.#seen.add(node);
      return node;
    }
    if (!this.#targets.has(node)) this.#targets.set(node, this.#anchors.get(node.source));
    return (
      this.#targets.get(node) ?? giveUp(place, `no anchor ${quote(`&${node.source}`)} comes before its alias`)
    );
  }

  #branch(map: YAMLMap.Parsed, path: Path, place: Place, depth: number): Branch {
    const branch = emptyBranch(place);
    const inherited: Tree[] = [];
    for (const pair of map.items) {
      const here = this.#placeOf(pair.key, place);
      const key = pair.key && this.#resolve(pair.key, here);
      this.#count(isScalar(key) ? Math.floor(key.source.length / CHARACTERS_PER_VALUE) : 1, here);
      if (!isScalar(key) || !key.source) {
        this.#findings.error(here, formatPath(path), 'a key must be a name; is this an unfilled template?');
      } else if (map.flow && !pair.value) {
        const hint = /^\d/.test(key.source)
          ? 'write numbers with a point and no comma'
          : 'put ": " after a key';
        this.#findings.error(here, formatPath(path), `${quote(key.source)} has no value; ${hint}`);
      } else if (key.source === '<<') {
        const merged = this.build(pair.value, path, here, depth + 1);
        for (const each of merged.kind === 'list' ? merged.items : [merged]) inherited.push(each);
      } else {
        const keys = this.#splits(path) ? key.source.split('.') : [key.source];
        const value = this.build(pair.value, [...path, ...keys], here, depth + keys.length);
        if (keys.includes('') || keys.includes('__proto__'))
          this.#findings.error(here, formatPath(path), `${quote(key.source)} cannot be a key`);
        else this.#merge(branch, keys.reduceRight(nest, value), path, keys.length > 1);
      }
    }
    for (const tree of inherited) this.#inherit(branch, tree, path);
    return branch;
  }

  /** YAML's `<<`: the section's own keys win. */
  #inherit(branch: Branch, from: Tree, path: Path): void {
    if (from.kind !== 'branch') return this.#findings.error(from, formatPath(path), '<< takes a section');
    for (const [key, value] of from.entries) if (!branch.entries.has(key)) branch.entries.set(key, value);
  }

  #merge(into: Branch, from: Tree, path: Path, quiet: boolean): void {
    if (from.kind !== 'branch') return;
    for (const [key, value] of from.entries) {
      const old = into.entries.get(key);
      const name = formatPath([...path, key]);
      if (!old || isBlank(old)) {
        into.entries.set(key, value);
      } else if (old.kind === 'branch' && value.kind === 'branch') {
        if (!quiet) this.#findings.warn(value, name, `is also on line ${old.line}; the two were merged`);
        this.#merge(old, value, [...path, key], true);
      } else if (isBlank(value) || isDeepStrictEqual(valueOf(old), valueOf(value))) {
        this.#findings.warn(value, name, `is already set on line ${old.line}`);
      } else {
        const conflict = `is ${describe(value)} here but ${describe(old)} on line ${old.line}; keep one`;
        this.#findings.error(value, name, conflict);
      }
    }
  }
}

function nest(child: Tree, key: string): Tree {
  return { ...emptyBranch(child), entries: new Map([[key, child]]) };
}
