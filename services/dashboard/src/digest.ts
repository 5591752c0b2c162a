import { defineActor, type Actor } from '@swervebus/bus';
import { matcherOf, topics, wheelTopics, type Digest } from '@swervebus/messages';

const PERIOD_MS = 200;
/** 112 kbit/s. A rover with more to show gets each reading less often. */
const BYTES_PER_PERIOD = 2800;
/** What each reading costs besides its name and message. */
const READING_BYTES = 36;
const MAX_PAYLOAD_BYTES = 16 * 1024;
const MAX_TOPICS = 300;
const MAX_RATES = 100;
const RATES_EVERY_MS = 2000;

/** The streams that the page draws. */
const DRAWN = [
  topics.vescStatus,
  topics.odom,
  topics.simPose,
  topics.jointStates,
  topics.swerve,
  ...Object.values(wheelTopics),
].map(({ name }) => matcherOf(name));
/** Fields of those streams that the page does not draw. */
const LEFT_OUT =
  /^(header|meta|covariance|effort|values|adc|ppm|duty|tachometer|input_current|(amp|watt)_hours.*)$/;
/** Topics with an instance in their name, which would only crowd the list of rates. */
const UNLISTED = /^(status|heartbeat|clock)\//;

interface Stream {
  readonly name: string;
  readonly isDrawn: boolean;
  count: number;
  heardAt: number;
  /** The newest payload, until it has been sent. */
  unsent?: Uint8Array;
}

/** Downsamples the bus's streams for the page: sends the newest message of each, within a fixed byte rate. */
export const digester: Actor = defineActor({
  name: 'dashboard',
  reads: [topics.diagnostics],
  writes: [topics.digest],
  start(context) {
    /** The one that was sent longest ago comes first. */
    const streams = new Map<string, Stream>();
    let credit = 0;
    let countedAt = context.now();

    const note = (key: string, name: string, payload: Uint8Array): void => {
      let stream = streams.get(key);
      if (!stream) {
        if (streams.size >= MAX_TOPICS) forgetQuietest(streams);
        stream = { name, isDrawn: key !== name || DRAWN.some((match) => match(name)), count: 0, heardAt: 0 };
        streams.set(key, stream);
      }
      stream.count++;
      stream.heardAt = context.now();
      if (stream.isDrawn && payload.length <= MAX_PAYLOAD_BYTES) stream.unsent = payload;
    };
    context.tap((name, payload) => UNLISTED.test(name) || note(name, name, payload));
    // All services share this topic. The page shows only the first status in a message, which is the service's own.
    context.watch(topics.diagnostics, ({ status: [own] }, { name }) => {
      if (own)
        note(`${name} ${own.name} ${own.hardware_id}`, name, Buffer.from(JSON.stringify({ status: [own] })));
    });

    context.every(PERIOD_MS, () => {
      const now = context.now();
      const digest: Digest = { readings: [] };
      credit = Math.min(credit, 0) + BYTES_PER_PERIOD;
      if (now - countedAt >= RATES_EVERY_MS && credit > 0) {
        digest.rates = takeRates(streams, now, now - countedAt);
        credit -= JSON.stringify(digest.rates).length;
        countedAt = now;
      }
      for (const [key, stream] of Array.from(streams)) {
        const message = credit > 0 && stream.unsent && trimmed(stream.unsent);
        if (credit > 0) stream.unsent = undefined;
        if (!message) continue;
        digest.readings.push({ name: stream.name, age_ms: Math.round(now - stream.heardAt), message });
        credit -= READING_BYTES + stream.name.length + JSON.stringify(message).length;
        streams.delete(key);
        streams.set(key, stream);
      }
      context.publish(topics.digest, digest);
    });
  },
});

function trimmed(payload: Uint8Array): unknown {
  try {
    return JSON.parse(Buffer.from(payload).toString(), (key, value: unknown) => {
      if (LEFT_OUT.test(key)) return undefined;
      return typeof value === 'number' ? Math.round(value * 1000) / 1000 : value;
    });
  } catch {
    // Skip an invalid message. The service that acts on the topic reports it.
    return undefined;
  }
}

function takeRates(streams: ReadonlyMap<string, Stream>, now: number, spanMs: number): Digest['rates'] {
  const listed = [...streams]
    .filter(([key, { name }]) => key === name && name.length <= 80)
    .slice(0, MAX_RATES);
  return listed.map(([name, stream]) => {
    const hz = Math.round((stream.count * 10_000) / spanMs) / 10;
    stream.count = 0;
    return [name, hz, Math.round((now - stream.heardAt) / 1000)];
  });
}

function forgetQuietest(streams: Map<string, Stream>): void {
  const [key] = [...streams].reduce((a, b) => (a[1].heardAt <= b[1].heardAt ? a : b));
  streams.delete(key);
}
