import { FileError, type Problem } from '@swervebus/config';
import type { UrdfParams } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import type { Params } from '../hardware.ts';

/** A tag's `<param>` children. It remembers what was asked for, so that the rest can be reported. */
export class TagParams implements Params {
  readonly #file: string;
  readonly #label: string;
  readonly #tag: UrdfParams;
  readonly #asked = new Set<string>();

  /** `label` names the tag in messages: `joint "elbow"`. */
  constructor(file: string, label: string, tag: UrdfParams) {
    this.#file = file;
    this.#label = label;
    this.#tag = tag;
  }

  text(name: string): string | undefined {
    this.#asked.add(name);
    return (Object.hasOwn(this.#tag.params, name) && this.#tag.params[name]) || undefined;
  }

  number(name: string, fallback?: number): number {
    const text = this.text(name);
    const value = text === undefined ? fallback : Number(text);
    if (value === undefined)
      throw this.error(this.#tag.inConfig ? `needs ${name}` : `needs <param name="${name}">`);
    if (text !== undefined && !Number.isFinite(value))
      throw this.error(`${quote(text)} is not a number`, name);
    return value;
  }

  flag(name: string, fallback: boolean): boolean {
    const text = this.text(name);
    if (text === undefined) return fallback;
    if (!/^(true|false|0|1)$/i.test(text))
      throw this.error(`must be true or false, not ${quote(text)}`, name);
    return /^[t1]/i.test(text);
  }

  error(cause: string, name?: string): Error {
    return new FileError([this.problem(cause, name)]);
  }

  problem(message: string, name?: string): Problem {
    const { inConfig } = this.#tag;
    if (inConfig) return { ...inConfig, key: [inConfig.key, name].filter(Boolean).join('.'), message };
    const line = (name === undefined ? undefined : this.#tag.paramLines[name]) ?? this.#tag.line;
    return {
      file: this.#file,
      line,
      key: name === undefined ? this.#label : `${this.#label} ${name}`,
      message,
    };
  }

  unused(plugin: string): Problem[] {
    return Object.keys(this.#tag.params)
      .filter((name) => !this.#asked.has(name))
      .map((name) => this.problem(`has no effect on ${plugin}${didYouMean(name, [...this.#asked])}`, name));
  }
}
