import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { giveUp, type Problem } from './problem.ts';

export interface Text {
  readonly text: string;
  readonly warnings: readonly Problem[];
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'you have no permission to read it',
  EISDIR: 'it is a folder, not a file (Docker makes one when a mounted file does not exist)',
};

/** Reads a file, a pipe or a device, never past the limit, in whichever encoding an editor saved it. */
export function readText(file: string, maxBytes: number): Text {
  const bytes = Buffer.allocUnsafe(maxBytes + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let count = 1; count > 0 && length < bytes.length; length += count)
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    giveUp({ file }, REASONS[code] ?? message);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  refuseIfLarger(length, maxBytes, file);
  return decode(bytes.subarray(0, length), file);
}

export function refuseIfLarger(size: number, maxBytes: number, file: string): void {
  if (size > maxBytes) giveUp({ file }, `it is larger than the limit of ${maxBytes / 1024} KiB`);
}

function decode(bytes: Buffer, file: string): Text {
  const encoding = markedEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  const { text, warnings } = encoding
    ? { text: decodeAs(encoding, bytes, file), warnings: [] }
    : decodeMixed(bytes, file);
  if (text.includes('\0')) giveUp({ file }, 'it is not a text file; save it as UTF-8');
  return { text: tidy(text), warnings };
}

/** One Latin-1 character pasted into a UTF-8 file must not garble the rest, so each run is judged alone. */
function decodeMixed(bytes: Buffer, file: string): Text {
  const latin1 = bytes.toString('latin1');
  let firstAt: number | undefined;
  const text = latin1.replace(/[\u0080-\u00ff]+/g, (run, at: number) => {
    const part = bytes.subarray(at, at + run.length);
    if (isUtf8(part)) return part.toString();
    firstAt ??= at;
    return run;
  });
  const line = tidy(latin1.slice(0, firstAt)).split('\n').length;
  return { text, warnings: [{ file, line, message: 'text that is not UTF-8 was read as Latin-1' }] };
}

/** Drops byte-order marks, which joined files have in the middle too, and makes every line end a line feed. */
export function tidy(text: string): string {
  return text.replaceAll('\ufeff', '').replace(/\r\n?/g, '\n');
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  // Without a byte-order mark, UTF-16 is recognised by the zero bytes in its first characters, which are ASCII.
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00)..)/.test(start)) return 'utf-16be';
  const declared = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1', 0, 100))?.[1];
  // Editors convert a file to UTF-8 and leave its declaration as it was.
  return declared && !/^utf/i.test(declared) && !isUtf8(bytes) ? declared : undefined;
}

function decodeAs(encoding: string, bytes: Buffer, file: string): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return giveUp({ file }, `it cannot be read as ${encoding}; save it as UTF-8`);
  }
}
