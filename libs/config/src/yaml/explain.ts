import { didYouMean } from '@swervebus/messages';
import type * as z from 'zod';
import { describe } from './parse.ts';
import { keysOf, shapeAt, type Schema } from './shape.ts';
import type { Path, Tree } from './tree.ts';

const TYPE_NAMES: Readonly<Record<string, string>> = {
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  string: 'text',
  array: 'a list, such as [a, b]',
  tuple: 'a list, such as [a, b]',
  object: 'a section of "key: value" lines',
  record: 'a section of "key: value" lines',
};

/** Zod's error map. It yields to a message that the schema gives itself. */
export function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.map(String).join(', ')}`;
    case 'too_small':
      return bound(issue.origin, issue.inclusive ? 'at least' : 'more than', issue.minimum);
    case 'too_big':
      return bound(issue.origin, issue.inclusive ? 'at most' : 'less than', issue.maximum);
    case 'invalid_union':
      return 'has none of the forms that it may take';
    default:
      return undefined;
  }
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  const unit = { array: 'item', string: 'character' }[origin];
  return unit
    ? `must have ${relation} ${limit} ${unit}${limit === 1 ? '' : 's'}`
    : `must be ${relation} ${limit}`;
}

/** An issue's message, with what the file has there and a hint where one fits. */
export function explainIssue(issue: z.core.$ZodIssue, found: Tree | undefined): string {
  const isAboutValue = ['invalid_type', 'invalid_value', 'too_small', 'too_big'].includes(issue.code);
  if (issue.code === 'invalid_key') return issue.issues[0]?.message ?? issue.message;
  if (!isAboutValue) return issue.message;
  if (!found) return `is missing; it ${issue.message}`.replace(/; it (?!must)/, '; ');
  if (found.kind !== 'leaf' && issue.code !== 'invalid_type') return issue.message;
  return `${issue.message} (found ${describe(found)})${found.kind === 'leaf' ? hint(issue, found.source) : ''}`;
}

function hint(issue: z.core.$ZodIssue, source: string): string {
  if (issue.code === 'invalid_value') return suggest(source, issue.values.map(String));
  if (source.includes('$(var ')) return '; give this launch substitution a value with --arg NAME:=VALUE';
  if (/\$[({]/.test(source)) return '; substitutions are not expanded here';
  if (/^\w+[:=]\S/.test(source)) return '; a key needs a colon and a space after it';
  if (issue.code !== 'invalid_type' || issue.expected !== 'number' || !/^.?\d/.test(source)) return '';
  return '; write plain digits with a decimal point, and no comma or unit';
}

/** As didYouMean, and blind to case and to the marks between words. */
export function suggest(word: string, known: readonly string[]): string {
  const bare = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const same = known.find((each) => bare(each) === bare(word));
  const longer = known.find((each) => each.startsWith(`${word}_`) || each.endsWith(`_${word}`));
  if (same) return `; did you mean "${same}"?`;
  // Any two short words are a few letters apart.
  const near = word.length > 2 ? didYouMean(word, known) : '';
  return near || (longer ? `; did you mean "${longer}"?` : '');
}

/** For a key that the schema lacks: one that is spelt nearly so, or the section in which it belongs. */
export function hintForKey(schema: Schema, path: Path): string {
  const key = String(path.at(-1));
  const shape = shapeAt(schema, path.slice(0, -1));
  const siblings = shape?.type === 'object' ? Object.keys(shape.shape) : [];
  const near = suggest(key, siblings);
  const homes = keysOf(schema).filter((known) => known.at(-1) === key);
  if (homes.length !== 1 && near) return near;
  const home = homes.find((known) => known[0] === path[0]) ?? homes[0];
  return home ? `; did you mean "${home.join('.')}"?` : '';
}
