import { DOMParser, type Element } from '@xmldom/xmldom';
import { giveUp } from '../problem.ts';
import { lineAt, refuseIfLarger } from '../text.ts';

export const MAX_URDF_BYTES: number = 1024 * 1024;
export const MAX_URDF_DEPTH = 32;
export const MAX_URDF_ELEMENTS = 30_000;
const MAX_ATTRIBUTES = 100;

export const EXPAND_XACRO = 'expand the file first: xacro robot.urdf.xacro > robot.urdf';

const ENDINGS = { '<!--': '-->', '<![CDATA[': ']]>', '<?': '?>' } as const;
const TAG = /<(\/?)([^\s<>/"']+)(?=[\s/>])((?:[^<>"']|"[^"<]*"|'[^'<]*')*)>/y;

/** The root element, within the limits of size and depth. */
export function parseXml(text: string, file: string): Element {
  refuseIfLarger(text.length, MAX_URDF_BYTES, file);
  const { markup, prefixes } = screen(text, file);
  let fault = { line: 1, message: 'it has no <robot> element' };
  const parser = new DOMParser({
    // ROS's own parser knows no namespaces, so files in use have prefixes that they never declare.
    xmlns: Object.fromEntries([...prefixes].map((prefix) => [prefix, `urn:${prefix}`])),
    onError(level, message, context: { locator?: { lineNumber?: number } }) {
      if (level === 'warning' && message.includes('replacement character')) return;
      fault = { line: context.locator?.lineNumber || 1, message: `not valid XML: ${message.slice(0, 160)}` };
      throw new Error(message);
    },
  });
  let root: Element | null = null;
  try {
    root = parser.parseFromString(markup, 'text/xml').documentElement;
  } catch {
    // onError has kept the cause, which the parser's own error wraps in noise.
  }
  return root ?? giveUp({ file, line: fault.line }, fault.message);
}

/**
 * One pass before the parser builds anything. It enforces the limits, pairs the tags (the parser does not say
 * where an unclosed one began), and blanks comments and declarations, about which ROS is lax.
 */
function screen(text: string, file: string): { markup: string; prefixes: Set<string> } {
  const fail = (at: number, message: string): never => giveUp({ file, line: lineAt(text, at) }, message);
  const open: { name: string; at: number }[] = [];
  const prefixes = new Set<string>();
  let [markup, copied, elements] = ['', 0, 0];

  for (let at = text.indexOf('<'), end = 0; at >= 0; at = text.indexOf('<', end)) {
    const [opening, ending] = Object.entries(ENDINGS).find(([start]) => text.startsWith(start, at)) ?? [];
    if (opening && ending) {
      end = text.indexOf(ending, at + opening.length) + ending.length;
      if (end < ending.length) fail(at, `not valid XML: this ${opening} is never closed`);
      if (opening === '<![CDATA[') continue;
      markup += text.slice(copied, at) + text.slice(at, end).replace(/[^\n]+/g, '');
      copied = end;
      continue;
    }
    TAG.lastIndex = at;
    const [tag, slash, name = '', attributes = ''] = text[at + 1] === '!' ? [] : (TAG.exec(text) ?? []);
    if (/^<!(DOCTYPE|ENTITY)/i.test(text.slice(at, at + 9))) {
      const plain = /^<!DOCTYPE[^[<>]*>/.exec(text.slice(at, at + 300));
      end =
        at + (plain?.[0].length ?? fail(at, 'a DOCTYPE with entities is refused; write their values out'));
      continue;
    }
    end = at + (tag?.length ?? fail(at, 'not valid XML: this tag lacks a closing > or quote'));
    if (name.startsWith('xacro:')) fail(at, `<${name.slice(0, 60)}> is xacro; ${EXPAND_XACRO}`);
    if (slash) {
      const last = open.pop() ?? fail(at, `not valid XML: </${name.slice(0, 60)}> closes nothing`);
      if (last.name !== name)
        fail(
          at,
          `not valid XML: </${name.slice(0, 60)}> comes while <${last.name.slice(0, 60)}> of line ${lineAt(text, last.at)} is open`,
        );
      continue;
    }
    const words = [name, ...attributes.replace(/"[^"]*"|'[^']*'/g, ' ').split(/[\s=]+/)];
    if (words.length > MAX_ATTRIBUTES + 3) fail(at, `this tag has more than ${MAX_ATTRIBUTES} attributes`);
    for (const word of words)
      if (/^(?!xml)[\w.-]+:/.test(word)) prefixes.add(word.slice(0, word.indexOf(':')));
    if (prefixes.size > MAX_ATTRIBUTES) fail(at, `it has more than ${MAX_ATTRIBUTES} namespace prefixes`);
    if (++elements > MAX_URDF_ELEMENTS) fail(at, `it has more than ${MAX_URDF_ELEMENTS} elements`);
    if (!attributes.endsWith('/')) open.push({ name, at });
    if (open.length > MAX_URDF_DEPTH) fail(at, `it is nested more than ${MAX_URDF_DEPTH} levels deep`);
  }
  const unclosed = open.at(-1);
  if (unclosed) fail(unclosed.at, `not valid XML: <${unclosed.name.slice(0, 60)}> is never closed`);
  return { markup: markup + text.slice(copied), prefixes };
}
