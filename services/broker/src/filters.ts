import { quote } from '@swervebus/messages';

export const MAX_TOPIC_LENGTH = 512;
export const MAX_TOPIC_LEVELS = 32;

/** Why nothing can be published on this topic, if so (MQTT 3.1.1, section 4.7). */
export function whyBadTopic(topic: string): string | undefined {
  // U+FFFD stands for bytes that are not UTF-8. Some clients hang up on those, and on control characters.
  if (topic === '' || /[+#\p{Cc}\p{Noncharacter_Code_Point}\uFFFD]/u.test(topic))
    return `${quote(topic)} is not a topic's name`;
  if (topic.length > MAX_TOPIC_LENGTH || topic.split('/').length > MAX_TOPIC_LEVELS)
    return `${quote(topic)} has over ${MAX_TOPIC_LENGTH} characters or ${MAX_TOPIC_LEVELS} levels`;
  return undefined;
}

/** A wildcard takes a whole level, and `#` only the last (MQTT 3.1.1, section 4.7.1). */
export function hasMisplacedWildcard(filter: string): boolean {
  return /[^/][+#]|\+[^/]|#./s.test(filter);
}

/** `$SYS` is the broker's, except where a Mosquitto bridge says that it is connected. */
export function isBrokersOwn(topic: string): boolean {
  return topic.startsWith('$SYS/') && !/^\$SYS\/broker\/connection\/[^/]+\/state$/.test(topic);
}

/** Whether a filter covers a topic, both split into levels. */
export function covers(filter: readonly string[], topic: readonly string[]): boolean {
  if (topic[0]?.startsWith('$') && filter[0] !== topic[0]) return false;
  for (const [index, level] of filter.entries()) {
    if (level === '#') return true;
    if (index >= topic.length || (level !== '+' && level !== topic[index])) return false;
  }
  return filter.length === topic.length;
}

/** Values filed under filters, found by topic in a time that does not grow with the number of filters. */
export class FilterTree<Value> {
  readonly #values = new Set<Value>();
  readonly #branches = new Map<string, FilterTree<Value>>();

  add([level, ...rest]: readonly string[], value: Value): void {
    if (level === undefined) return void this.#values.add(value);
    const branch = this.#branches.get(level) ?? new FilterTree<Value>();
    this.#branches.set(level, branch);
    branch.add(rest, value);
  }

  delete([level, ...rest]: readonly string[], value: Value): void {
    if (level === undefined) return void this.#values.delete(value);
    const branch = this.#branches.get(level);
    branch?.delete(rest, value);
    if (branch && branch.#values.size + branch.#branches.size === 0) this.#branches.delete(level);
  }

  find(topic: readonly string[]): Value[] {
    const found: Value[] = [];
    this.#collect(topic, 0, found);
    return found;
  }

  #collect(topic: readonly string[], depth: number, found: Value[]): void {
    const level = topic[depth];
    const wild = depth > 0 || !level?.startsWith('$');
    const everything = wild ? this.#branches.get('#') : undefined;
    if (everything) for (const value of everything.#values) found.push(value);
    if (level === undefined) {
      for (const value of this.#values) found.push(value);
      return;
    }
    const exact = this.#branches.get(level);
    if (exact) exact.#collect(topic, depth + 1, found);
    const any = wild ? this.#branches.get('+') : undefined;
    if (any) any.#collect(topic, depth + 1, found);
  }
}
