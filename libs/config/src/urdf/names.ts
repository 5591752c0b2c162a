import { quote } from '@swervebus/messages';
import { suggest } from '../yaml/explain.ts';
import type { Tag } from './tag.ts';

/** A hint searches every name, so a file with thousands of mistakes gets only the first few. */
const MAX_HINTS = 20;

/** The names of a URDF's links, or of its joints. */
export class Names {
  readonly #kind: string;
  readonly #names: ReadonlySet<string>;
  #hints = 0;

  constructor(kind: 'link' | 'joint', names: readonly string[]) {
    this.#kind = kind;
    this.#names = new Set(names);
  }

  /** Reads an attribute that must be one of the names. */
  referredBy(tag: Tag, attribute: string): string {
    const name = tag.required(attribute);
    if (name && !this.#names.has(name)) {
      const hint = this.#hints++ < MAX_HINTS ? suggest(name, [...this.#names]) : '';
      tag.error(`the URDF has no ${this.#kind} ${quote(name)}${hint}`);
    }
    return name;
  }
}
