import { isDeepStrictEqual } from 'node:util';
import { isMap, isNode, isScalar, isSeq, parseDocument, type YAMLMap } from 'yaml';
import { parseConfig } from './load.ts';
import { InputError } from './problem.ts';
import type { Config } from './schema.ts';

/** New values, by dotted key: `drive.modules.FL.drive_id`, or `drive.differential.left.0.drive_id` in a list. */
export type Changes = Readonly<Record<string, number | boolean>>;

const child = (parent: unknown, key: string): unknown => Reflect.get(Object(parent), key);
const valueAt = (config: Config, keys: readonly string[]): unknown => keys.reduce(child, config);
const isIndex = (key: string): boolean => /^\d+$/.test(key);

/** A copy of the config with the changes made. Nothing is checked. */
export function withChanges(config: Config, changes: Changes): Config {
  const changed = structuredClone(config);
  for (const [name, value] of Object.entries(changes)) {
    const keys = name.split('.');
    const parent = valueAt(changed, keys.slice(0, -1));
    if (parent === undefined) throw new InputError(`the config has no place for ${name}`);
    Reflect.set(Object(parent), keys.at(-1) ?? '', value);
  }
  return changed;
}

/**
 * The text of a config with the changes made. Only their own characters change, so comments and layout stay.
 * Throws if the result would be a bad config, or would differ in anything else.
 */
export function editConfig(text: string, file: string, changes: Changes): string {
  const before = parseConfig(text, file).config;
  const wanted = withChanges(before, changes);
  const edited = Object.keys(changes)
    .map((name) => name.split('.'))
    .filter((keys) => valueAt(before, keys) !== valueAt(wanted, keys))
    .reduce((sofar, keys) => setKey(sofar, keys, wanted), text);
  if (!isDeepStrictEqual(parseConfig(edited, file).config, wanted))
    throw new InputError(`${file} shares these values with other keys through an anchor`);
  return edited;
}

function setKey(text: string, keys: readonly string[], wanted: Config): string {
  let node: unknown = parseDocument(text).contents;
  let depth = 0;
  while (depth < keys.length) {
    const next = descend(node, keys.slice(depth));
    if (!next) break;
    [node, depth] = [next.node, depth + next.levels];
  }
  // A list that the file lacks is written whole, as its items have no defaults.
  const listAt = keys.findIndex((key, index) => index >= depth && isIndex(key));
  const end = listAt < 0 ? keys.length : listAt;
  const [missing, value] = [keys.slice(depth, end), valueAt(wanted, keys.slice(0, end))];
  if (isMap(node)) return addPair(text, node, missing, value);
  if (depth === 0) return addLines(text, text.length, blockLines(missing, value, ''));
  if (!isScalar(node) || !node.range)
    throw new InputError(`${keys.slice(0, depth).join('.')} is an alias, which is not edited`);
  const [from, to] = node.range;
  // A key with nothing after it may be followed by a comment.
  const [lead, tail] =
    from === to ? [text[from - 1] === ' ' ? '' : ' ', text[to] === '#' ? ' ' : ''] : ['', ''];
  return text.slice(0, from) + lead + flow(nested(missing, value)) + tail + text.slice(to);
}

/** A key in the file may hold dots, and then stands for several levels. */
function descend(node: unknown, keys: readonly string[]): { node: unknown; levels: number } | undefined {
  if (isSeq(node)) return { node: node.items[Number(keys[0])], levels: 1 };
  for (let levels = keys.length; isMap(node) && levels > 0; levels--) {
    const found = node.get(keys.slice(0, levels).join('.'), true);
    if (found !== undefined) return { node: found, levels };
  }
  return undefined;
}

function addPair(text: string, map: YAMLMap, keys: readonly string[], value: unknown): string {
  const start = map.range?.[0] ?? 0;
  const end = endOf(map) ?? start + 1;
  if (map.flow) {
    const pair = `${keys[0]}: ${flow(nested(keys.slice(1), value))}`;
    return text.slice(0, end) + (map.items.length > 0 ? `, ${pair}` : ` ${pair} `) + text.slice(end);
  }
  const indent = ' '.repeat(start - text.lastIndexOf('\n', start - 1) - 1);
  // If the file has the key commented out, insert the new line below that comment.
  const commentAt = keys.length === 1 ? text.slice(0, end).indexOf(`\n${indent}# ${keys[0]}:`, start) : -1;
  const lineEnd = text.indexOf('\n', commentAt < 0 ? end - 1 : commentAt + 1);
  return addLines(text, lineEnd < 0 ? text.length : lineEnd + 1, blockLines(keys, value, indent));
}

/** Where a collection's last value ends, before any comment that follows it. */
function endOf(node: unknown): number | undefined {
  const last: unknown = isMap(node) ? node.items.at(-1)?.value : isSeq(node) ? node.items.at(-1) : undefined;
  if (!isNode(last)) return undefined;
  return (isMap(last) || isSeq(last)) && !last.flow ? endOf(last) : last.range?.[1];
}

function addLines(text: string, at: number, lines: readonly string[]): string {
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const opening = at > 0 && text[at - 1] !== '\n' ? newline : '';
  return text.slice(0, at) + opening + lines.map((line) => line + newline).join('') + text.slice(at);
}

function blockLines(keys: readonly string[], value: unknown, indent: string): string[] {
  const last = keys.length - 1;
  return keys.map(
    (key, level) => `${indent}${'  '.repeat(level)}${key}:${level === last ? ` ${flow(value)}` : ''}`,
  );
}

function nested(keys: readonly string[], value: unknown): unknown {
  return keys.reduceRight((inner, key) => ({ [key]: inner }), value);
}

function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const pairs = Object.entries(value).map(([key, inner]) => `${key}: ${flow(inner)}`);
  return `{ ${pairs.join(', ')} }`;
}
