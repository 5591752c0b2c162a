import { InputError } from '@swervebus/config';
import { isTopicName, quote } from '@swervebus/messages';

/** What the bus adds to the name of a ROS service or action. */
const BUS_SUFFIX = /(\/(send_goal|cancel_goal))?\/(request|response)$|\/(feedback|result)$/;

/** A ROS name as the bus has it: no slash at either end. */
export function joinName(...parts: readonly string[]): string {
  return parts.flatMap((part) => part.split('/').filter(Boolean)).join('/');
}

export function checkName(what: string, name: string): string {
  if (isTopicName(name)) return name;
  throw new InputError(`${quote(name)} cannot be ${what}: use letters, digits and _`);
}

/** A manager's place in the ROS graph: its namespace, its name and its remappings. */
export class Names {
  readonly namespace: string;
  readonly node: string;
  /** With its namespace. */
  readonly manager: string;
  readonly #remaps = new Map<string, string>();

  /** Each remapping is `from:=to`. */
  constructor(node: string, namespace: string, remaps: readonly string[]) {
    this.namespace = joinName(namespace);
    this.node = joinName(node);
    this.manager = checkName(
      "a manager's name",
      joinName(namespace, checkName("a manager's name", this.node)),
    );
    for (const rule of remaps) {
      const [from, to, ...more] = rule.split(':=');
      if (!from || !to || more.length > 0)
        throw new InputError(`a remapping is FROM:=TO, not ${quote(rule)}`);
      if (from.startsWith('__')) throw new InputError(`${quote(rule)}: use --name or --namespace for this`);
      this.#remaps.set(this.#resolve(from), this.#resolve(to));
    }
  }

  remap(name: string): string {
    if (this.#remaps.size === 0) return name;
    const stem = name.replace(BUS_SUFFIX, '');
    return this.#remaps.get(name) ?? (this.#remaps.get(stem) ?? stem) + name.slice(stem.length);
  }

  #resolve(name: string): string {
    if (name.startsWith('~/')) return checkName('a topic', joinName(this.manager, name.slice(2)));
    return checkName('a topic', joinName(name.startsWith('/') ? '' : this.namespace, name));
  }
}
