// The thread of a SentParamsReader.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '@swervebus/bus';
import { parseSentParams, type WorkerReply } from './sent-params.ts';

const MAX_ERROR_LENGTH = 8192;

function reply(): WorkerReply {
  try {
    return { params: parseSentParams(workerData) };
  } catch (error) {
    return { error: messageOf(error).slice(0, MAX_ERROR_LENGTH) };
  }
}

parentPort?.postMessage(reply(), []);
