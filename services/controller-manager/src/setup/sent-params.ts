// Parameter files that a spawner sends over the bus. Parsing YAML takes about a millisecond for each KB.
import { Worker } from 'node:worker_threads';
import { InputError, matchesNode, parseRosParams, type RosParams } from '@swervebus/config';

/** Up to this many characters are parsed on the loop's own thread. */
const SHORT_TEXT = 2048;
/** Configuring a controller happens between two cycles, and takes longer for each value. */
const MAX_VALUES = 1000;
const MAX_WAITING = 16;
const WORKER = new URL(
  import.meta.url.endsWith('.ts') ? './params-worker.ts' : './params-worker.js',
  import.meta.url,
);

type Tree = RosParams['sections'][number]['tree'] extends { entries: Map<string, infer Child> }
  ? Child
  : never;

export interface SentParams {
  readonly files: readonly { readonly name: string; readonly text: string }[];
  /** The names that the controller's sections can stand under. */
  readonly nodes: readonly string[];
}

export type WorkerReply = { readonly params: RosParams[] } | { readonly error: string };

/** The files, with only the sections that are for the controller. Throws an InputError. */
export function parseSentParams({ files, nodes }: SentParams): RosParams[] {
  const params = files.map(({ name, text }) => {
    const { file, sections } = parseRosParams(text, name);
    const own = sections.filter(({ pattern }) => nodes.some((node) => matchesNode(pattern, node)));
    return { file, sections: own, warnings: [] };
  });
  const count = sum(params.flatMap(({ sections }) => sections.map(({ tree }) => sizeOf(tree))));
  if (count <= MAX_VALUES) return params;
  throw new InputError(
    `the files have ${count} values for ${nodes[0]}, and a spawner may send ${MAX_VALUES}; give the manager the file with --params`,
  );
}

/** Parses long files in another thread, one request at a time. */
export class SentParamsReader {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  static isShort({ files }: SentParams): boolean {
    // Aliases of an anchor, which is marked with &, can make a short text long.
    return (
      sum(files.map(({ text }) => text.length)) <= SHORT_TEXT && !files.some(({ text }) => text.includes('&'))
    );
  }

  async read(sent: SentParams): Promise<RosParams[]> {
    if (this.#waiting >= MAX_WAITING) throw new InputError(`${MAX_WAITING} spawners are waiting already`);
    this.#waiting++;
    const reply = this.#last.then(() => inWorker(sent));
    this.#last = reply.finally(() => this.#waiting--).catch(() => {});
    const outcome = await reply;
    if ('error' in outcome) throw new InputError(outcome.error);
    return outcome.params;
  }
}

function inWorker(workerData: SentParams): Promise<WorkerReply> {
  return new Promise((resolve, reject) => {
    new Worker(WORKER, { workerData }).once('message', resolve).once('error', reject);
  });
}

function sizeOf(tree: Tree): number {
  if (tree.kind === 'leaf') return 1;
  return Math.max(1, sum((tree.kind === 'list' ? tree.items : [...tree.entries.values()]).map(sizeOf)));
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
