import { Composer, Lexer, LineCounter, Parser, type CST, type ParsedNode, type YAMLError } from 'yaml';
import { FileError, giveUp } from '../problem.ts';
import { lineAt, refuseIfLarger, tidy } from '../text.ts';

export const MAX_YAML_BYTES: number = 256 * 1024;
export const MAX_YAML_DEPTH = 32;

export interface Syntax {
  readonly root: ParsedNode | null;
  lineOf(offset: number): number;
}

/** The library's messages speak of YAML's grammar; these say what was probably typed. */
const HINTS: Partial<Record<YAMLError['code'], string>> = {
  BAD_INDENT: 'check the indentation, and that each bracket is closed',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation of this line and the next, and quote a value that holds ": "',
  MULTILINE_IMPLICIT_KEY: 'a key needs a colon and a space after it',
};

/** Parses one YAML document, within the limits of size and depth. */
export function parseSyntax(source: string, file: string): Syntax {
  refuseIfLarger(source.length, MAX_YAML_BYTES, file);
  // Text pasted from a web page is indented with no-break spaces, and DOS editors end a file with Ctrl-Z.
  const text = tidy(source.endsWith('\u001a') ? source.slice(0, -1) : source).replaceAll('\u00a0', ' ');
  const lines = new LineCounter();
  lines.addNewLine(0);
  const lineOf = (offset: number): number => lines.linePos(offset).line;

  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    if (parser.stack.length > MAX_YAML_DEPTH + 2)
      giveUp({ file, line: lineOf(parser.offset) }, `it is nested more than ${MAX_YAML_DEPTH} levels deep`);
    // What follows a stray token is noise, and an error for each one would take seconds to make.
    if (tokens.at(-1)?.type === 'error') break;
  }
  tokens.push(...parser.end());

  const documents = [...new Composer({ uniqueKeys: false }).compose(tokens, true, text.length)];
  const errors = documents.flatMap(({ errors, warnings }) => [
    ...errors,
    ...warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
  ]);
  if (errors.length > 0) {
    // Report these mistakes first: each causes follow-on errors, some on lines that are correct.
    const tab = text.search(/^ *\t[ \t]*[^\s#]/m);
    const fence = text.search(/^```/m);
    if (fence >= 0) giveUp({ file, line: lineAt(text, fence) }, 'not valid YAML: remove the ``` lines');
    if (tab >= 0) giveUp({ file, line: lineAt(text, tab) }, 'not valid YAML: indent with spaces, not tabs');
    const firstOfEachLine = new Map(errors.toReversed().map((error) => [lineOf(error.pos[0]), error]));
    throw new FileError(
      [...firstOfEachLine].map(([line, error]) => ({ file, line, message: explain(error) })),
    );
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents && contents.range[1] > contents.range[0],
  );
  if (second)
    giveUp({ file, line: lineOf(second.range[0]) }, 'a second YAML document starts here; remove the ---');
  return { root: first?.contents ?? null, lineOf };
}

function explain({ code, message }: YAMLError): string {
  const hint = HINTS[code];
  return `not valid YAML: ${hint ? `${hint} (${message.slice(0, 120)})` : message.slice(0, 120)}`;
}
