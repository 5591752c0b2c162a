import { messageOf, type Context } from '@swervebus/bus';
import { ros, topics } from '@swervebus/messages';
import type { Entry } from './format.ts';

/** Where entries go. It is given one batch at a time, and must copy any payload that it keeps beyond that. */
export interface Sink {
  append(entries: readonly Entry[]): Promise<void>;
  close(): Promise<void>;
}

export interface CaptureState {
  recorded: number;
  dropped: number;
  /** When a message was last dropped, on the context's clock. */
  droppedAt?: number;
  /** Why the last batch was not written, if it was not. */
  problem?: string;
}

/** A power cut may lose at most one second of data. This period leaves a slow SD card time to finish the write. */
const BATCH_MS = 400;
/** What may wait for a disk that is not keeping up. */
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const ENTRY_OVERHEAD_BYTES = 200;
/** Several usual batches. */
const BUFFER_BYTES = 512 * 1024;

/** Hands everything on the bus to a sink, in batches. The bus is read at full speed whatever the disk does. */
export function capture(
  context: Context,
  sink: Sink,
  onProblem: (problem: string) => void,
): Readonly<CaptureState> {
  const state: CaptureState = { recorded: 0, dropped: 0 };
  const epoch = ros.timeToMs(context.stamp()) - context.now();
  let waiting: Entry[] = [];
  let waitingBytes = 0;
  let writing: Promise<void> | undefined;
  // Payloads are copied into one buffer while the other is written to disk. Keeping the socket's own buffers
  // instead would hold tens of megabytes until the next full garbage collection.
  let [front, back] = [Buffer.alloc(BUFFER_BYTES), Buffer.alloc(BUFFER_BYTES)];
  let filled = 0;
  const keep = (payload: Uint8Array): Uint8Array => {
    if (filled + payload.length > BUFFER_BYTES) return payload;
    const copy = front.subarray(filled, filled + payload.length);
    copy.set(payload);
    filled += payload.length;
    return copy;
  };

  const drop = (count: number): void => {
    state.dropped += count;
    state.droppedAt = context.now();
  };

  const write = async (): Promise<void> => {
    const batch = waiting;
    [waiting, waitingBytes] = [[], 0];
    [front, back, filled] = [back, front, 0];
    try {
      await sink.append(batch);
      state.recorded += batch.length;
      state.problem = undefined;
    } catch (error) {
      drop(batch.length);
      if (state.problem === undefined) onProblem(messageOf(error));
      state.problem = messageOf(error);
    }
  };

  context.tap((name, payload, retained) => {
    // The digest only repeats other topics, and a replay regenerates it.
    if (name === topics.digest.name) return;
    waitingBytes += payload.length + ENTRY_OVERHEAD_BYTES;
    if (waitingBytes > MAX_WAITING_BYTES) drop(1);
    else waiting.push({ name, payload: keep(payload), retained, at: epoch + context.now() });
  });
  context.every(BATCH_MS, () => {
    if (waiting.length > 0) writing ??= write().finally(() => (writing = undefined));
  });
  context.onStop(async () => {
    await writing;
    await write();
    await sink.close();
  });
  return state;
}
