// The converter's thread. It answers each job in the order that they come.
import { constants, getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import { catalogOf, type CatalogSource } from '../catalog.ts';
import { convert, type Job } from './convert.ts';

export type Outcome = { readonly bytes: Uint8Array } | { readonly cause: string; readonly field: string };

// On Linux a priority belongs to one thread. Elsewhere this would slow the whole process.
if (process.platform === 'linux')
  setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));

const catalog = catalogOf(workerData as CatalogSource);

function outcomeOf(job: Job): Outcome {
  try {
    return { bytes: convert(catalog, job) };
  } catch (error) {
    return { cause: messageOf(error), field: error instanceof Refusal ? error.field : '' };
  }
}

parentPort?.on('message', (job: Job) => parentPort?.postMessage(outcomeOf(job)));
