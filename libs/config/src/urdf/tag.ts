import { quote } from '@swervebus/messages';
import type { Element } from '@xmldom/xmldom';
import type { Findings } from '../problem.ts';
import { suggest } from '../yaml/explain.ts';
import type { Params, Triple } from './types.ts';
import { EXPAND_XACRO } from './xml.ts';

const NUMBER = /^[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf(inity)?)$/i;

/** An XML element that reports its own errors by file, line and name. After an error it returns a placeholder value. */
export class Tag {
  readonly file: string;
  readonly line: number;
  readonly #element: Element;
  readonly #findings: Findings;
  /** Such as `joint "elbow" > limit`. */
  readonly #label: string;

  constructor(element: Element, file: string, findings: Findings, label: string = '') {
    this.file = file;
    this.line = element.lineNumber ?? 1;
    this.#element = element;
    this.#findings = findings;
    this.#label = label;
  }

  error(message: string): void {
    this.#findings.error(this, this.#label || 'robot', message);
  }

  warn(message: string): void {
    this.#findings.warn(this, this.#label || 'robot', message);
  }

  all(tagName: string): Tag[] {
    return this.#children()
      .filter((child) => child.tagName === tagName)
      .map((child) => this.#wrap(child));
  }

  /** Reports each `tagName` child whose name repeats an earlier child's. */
  allUnique(tagName: string): Tag[] {
    const lines = new Map<string, number>();
    const tags = this.all(tagName);
    for (const tag of tags) {
      const name = tag.#element.getAttribute('name')?.trim();
      if (name && lines.has(name)) tag.error(`this name is already used on line ${lines.get(name)}`);
      else if (name) lines.set(name, tag.line);
    }
    return tags;
  }

  one(tagName: string): Tag | undefined {
    const [first, second] = this.all(tagName);
    second?.warn(`has no effect: the one on line ${first?.line} counts`);
    return first;
  }

  need(tagName: string): Tag | undefined {
    const tag = this.one(tagName);
    if (!tag) this.error(`needs a <${tagName}>`);
    return tag;
  }

  /** A misspelt element would otherwise pass as one that was left out. */
  expectChildren(known: readonly string[]): void {
    for (const child of this.#children().filter(({ tagName }) => !known.includes(tagName)))
      this.#wrap(child).warn(`has no effect here${suggest(child.tagName, known)}`);
  }

  expectAttributes(known: readonly string[]): void {
    for (const name of Object.keys(this.attributesBeside(known)))
      this.warn(`the attribute ${quote(name)} has no effect here${suggest(name, known)}`);
  }

  attributesBeside(known: readonly string[]): Params {
    const others = [...this.#element.attributes].filter(({ name }) => !known.includes(name));
    return Object.fromEntries(others.map(({ name, value }) => [name, value]));
  }

  rawText(): string {
    return (this.#element.textContent ?? '').trim();
  }

  text(): string {
    return this.#expanded(this.rawText());
  }

  attribute(name: string): string | undefined {
    const value = this.#element.getAttribute(name);
    return value === null ? undefined : this.#expanded(value);
  }

  required(name: string): string {
    if (!this.#element.getAttribute(name)?.trim()) this.error(`needs the attribute "${name}"`);
    return this.attribute(name) ?? '';
  }

  choice<Choice extends string>(name: string, choices: readonly [Choice, ...Choice[]]): Choice | undefined {
    const value = this.required(name);
    const choice = choices.find((each) => each === value);
    if (value && !choice && !isXacro(value))
      this.error(
        `unknown ${name} ${quote(value)}${suggest(value, choices) || `; use ${choices.join(', ')}`}`,
      );
    return choice;
  }

  number(name: string): number | undefined {
    const text = this.attribute(name);
    return text === undefined ? undefined : this.toNumber(name, text);
  }

  toNumber(name: string, text: string): number | undefined {
    if (NUMBER.test(text)) return Number(text.replace(/inf.*/i, 'Infinity'));
    if (!isXacro(text))
      this.error(`${name} must be a number, with a decimal point and no unit (found ${quote(text)})`);
    return undefined;
  }

  triple(name: string): Triple | undefined {
    const text = this.attribute(name);
    if (text === undefined || isXacro(text)) return undefined;
    const numbers = text.split(/\s+/).map((word) => (NUMBER.test(word) ? Number(word) : NaN));
    const [x = NaN, y = NaN, z = NaN] = numbers;
    if (numbers.length === 3 && numbers.every(Number.isFinite)) return [x, y, z];
    this.error(`${name} must be three numbers with spaces between them (found ${quote(text)})`);
    return undefined;
  }

  #expanded(text: string): string {
    if (isXacro(text)) this.error(`${quote(text.trim())} is xacro; ${EXPAND_XACRO}`);
    return text.trim();
  }

  #children(): Element[] {
    const children: Element[] = [];
    for (let node = this.#element.firstChild; node; node = node.nextSibling)
      if (node.nodeType === node.ELEMENT_NODE) children.push(node as Element);
    return children;
  }

  #wrap(child: Element): Tag {
    const name = child.getAttribute('name');
    const own = child.tagName.slice(0, 60) + (name ? ` ${quote(name)}` : '');
    return new Tag(child, this.file, this.#findings, this.#label ? `${this.#label} > ${own}` : own);
  }
}

export function isXacro(text: string): boolean {
  return /\$[({]/.test(text);
}
