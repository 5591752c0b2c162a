import type { Topic } from './topic.ts';

const PLACEHOLDER = /\{\w+(\.\.\.)?\}/g;
const LEVEL = /^[\w.@:~-]+$/;
const MAX_NAME_LENGTH = 256;

/** Whether text can be a topic name or namespace: levels with no wildcard, space or control character. */
export function isTopicName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && name.split('/').every((level) => LEVEL.test(level));
}

/** Fills a topic's placeholders in order: `at(topics.vescStatus, 70)` is `vesc/70/status`. */
export function at<T extends Topic>(topic: T, ...values: readonly (string | number)[]): T {
  const remaining = [...values];
  const name = topic.name.replace(PLACEHOLDER, (placeholder, manyLevels?: string) => {
    const value = remaining.shift()?.toString();
    if (value === undefined) return placeholder;
    if (!isTopicName(value) || (!manyLevels && value.includes('/'))) throw badName(value);
    return value;
  });
  return { ...topic, name };
}

/** The same kind of message under another name, as a ROS remapping gives. A leading `/` is dropped. */
export function renamed<T extends Topic>(topic: T, name: string): T {
  const relative = name.replace(/^\//, '');
  if (!isTopicName(relative)) throw badName(name);
  return { ...topic, name: relative };
}

/** The MQTT filter that covers a name with placeholders. */
export function filterOf(name: string): string {
  return name.replace(/\{\w+\.\.\.\}.*/, '#').replace(PLACEHOLDER, '+');
}

/** Returns a test for topic names, which gives what stood in each placeholder, or undefined for no match. */
export function matcherOf(pattern: string): (name: string) => string[] | undefined {
  const source = pattern
    .split('/')
    .map((level) => {
      if (!level.startsWith('{')) return level.replace(/[^\w-]/g, '\\$&');
      return level.endsWith('...}') ? '(.+)' : '([^/]+)';
    })
    .join('/');
  const expression = new RegExp(`^${source}$`);
  return (name) => expression.exec(name)?.slice(1);
}

function badName(name: string): Error {
  return new Error(`${JSON.stringify(name)} cannot be part of a topic: use letters, digits and _ . @ : ~ -`);
}
