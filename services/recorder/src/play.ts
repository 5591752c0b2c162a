import { setTimeout as sleep } from 'node:timers/promises';
import { findTopic, topics } from '@swervebus/messages';
import type { Entry } from './format.ts';
import type { Recording } from './reader.ts';

/**
 * Who hears the playback.
 * - viewer: a private broker with no rover on it, so everything may be sent.
 * - bus: a broker that a rover may be on. Only measurements are sent.
 * - rover: the same, and the user has asked for the commands too.
 */
export type Audience = 'viewer' | 'bus' | 'rover';

export interface Playback {
  readonly audience: Audience;
  /** 1 is real time. */
  readonly speed: number;
  readonly signal: AbortSignal;
  send(name: string, payload: Buffer, retain: boolean): void;
  onProgress(seconds: number): void;
}

/** Sends a recording's messages at their recorded pace. Returns how many were sent and withheld. */
export async function play(
  recording: Recording,
  playback: Playback,
): Promise<{ sent: number; withheld: number }> {
  const { audience, speed, signal } = playback;
  const counts = { sent: 0, withheld: 0 };
  const began = performance.now();
  let first: number | undefined;
  for await (const entry of recording.entries()) {
    first ??= entry.at;
    const earlyMs = (entry.at - first) / speed - (performance.now() - began);
    if (earlyMs >= 1) await sleep(earlyMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) break;
    playback.onProgress((entry.at - first) / 1000);

    const topic = findTopic(entry.name);
    if (mayHear(audience, entry)) {
      const payload = topic?.kind === 'command' ? withoutMeta(entry.payload) : Buffer.from(entry.payload);
      playback.send(entry.name, payload, audience === 'viewer' && topic?.kind === 'state');
      counts.sent++;
    } else {
      counts.withheld++;
    }
  }
  return counts;
}

export function mayHear(audience: Audience, { name, retained }: Pick<Entry, 'name' | 'retained'>): boolean {
  // A topic that the table does not know could be a command.
  const kind = findTopic(name)?.kind ?? 'command';
  if (audience === 'viewer') return !name.startsWith('heartbeat/') && name !== topics.digest.name;
  if (kind === 'measurement') return true;
  // A recorded release must never undo an e-stop that someone sets today.
  return audience === 'rover' && kind === 'command' && !retained && name !== topics.estop.name;
}

/** Removes `meta`. Its recorded clock would make commands look late, unless played at exactly the recorded pace. */
function withoutMeta(payload: Uint8Array): Buffer {
  return Buffer.from(
    Buffer.from(payload)
      .toString()
      .replace(/,"meta":\{[^{}]*\}\}$/, '}'),
  );
}
