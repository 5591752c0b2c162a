import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Refusal } from '@swervebus/messages';
import type { CatalogSource } from '../catalog.ts';
import { bufferOf, type Job } from './convert.ts';
import type { Outcome } from './worker.ts';

/** The bundle of worker.ts. */
const SCRIPT = join(import.meta.dirname, 'ros-converter.js');
const MAX_HEAP_MB = 256;
/** An idle thread ends after this long, so that a single large URDF does not hold its memory for ever. */
const IDLE_MS = 60_000;

/** Converts large messages on a thread of lower priority, which runs only while it is needed. */
export class Converter {
  readonly #source: CatalogSource;
  readonly #waiting: ((outcome: Outcome) => void)[] = [];
  #worker?: Worker;
  #idle?: NodeJS.Timeout;
  #staysReady = false;

  constructor(source: CatalogSource) {
    this.#source = source;
  }

  /** Starts the thread now and keeps it running. A command would go stale while waiting for the thread to start. */
  stayReady(): void {
    this.#staysReady = true;
    this.#worker ??= this.#start();
  }

  /** Rejects with a Refusal. */
  async run(job: Job): Promise<Buffer> {
    clearTimeout(this.#idle);
    (this.#worker ??= this.#start()).postMessage(job);
    const outcome = await new Promise<Outcome>((resolve) => this.#waiting.push(resolve));
    if (!this.#staysReady && this.#waiting.length === 0)
      this.#idle = setTimeout(() => this.stop(), IDLE_MS).unref();
    if ('cause' in outcome) throw new Refusal(outcome.cause, outcome.field);
    return bufferOf(outcome.bytes);
  }

  stop(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #start(): Worker {
    const resourceLimits = { maxOldGenerationSizeMb: MAX_HEAP_MB };
    const worker = new Worker(SCRIPT, { workerData: this.#source, resourceLimits });
    worker.on('message', (outcome: Outcome) => this.#waiting.shift()?.(outcome));
    worker.on('error', ({ message }: Error) => {
      this.#worker = undefined;
      const cause = `it could not be converted: ${message}`;
      for (const resolve of this.#waiting.splice(0)) resolve({ cause, field: '' });
    });
    worker.unref();
    return worker;
  }
}
