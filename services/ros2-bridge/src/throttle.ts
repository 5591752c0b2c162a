import { isValues } from './interfaces/struct.ts';

const MAX_STREAMS = 256;
/** Several services share a topic of these types. */
const SHARED_TYPES = [
  'tf2_msgs/msg/TFMessage',
  'sensor_msgs/msg/JointState',
  'diagnostic_msgs/msg/DiagnosticArray',
];

/** A message passes if both tests let it. */
export interface RateFilter {
  beforeReading(large: boolean, now: number): boolean;
  afterReading(message: unknown, now: number): boolean;
}

/** Rate-limits a topic before parsing. Small messages on a shared topic are parsed first, to tell the senders apart. */
export function rateFilter(periodMs: number, type: string = ''): RateFilter {
  const isShared = SHARED_TYPES.includes(type);
  const [whole, bySender] = [throttle(periodMs), throttle(periodMs)];
  return {
    beforeReading: (large, now) => (isShared && !large) || whole(undefined, now),
    afterReading: (message, now) => !isShared || bySender(message, now),
  };
}

/**
 * Returns a test that lets messages through at no more than one a period, on average.
 * Several services share `tf`, `joint_states` and `diagnostics`, so each of them gets that rate.
 */
export function throttle(periodMs: number): (message: unknown, now: number) => boolean {
  if (periodMs <= 0) return () => true;
  const dueAt = new Map<unknown, number>();
  return (message, now) => {
    const stream = streamOf(message);
    const due = dueAt.get(stream) ?? -Infinity;
    if (now < due) return false;
    if (dueAt.size >= MAX_STREAMS) dueAt.clear();
    // Counting from the deadline keeps the average rate. After a pause, count from now instead, to avoid a burst.
    dueAt.set(stream, now - due < periodMs / 2 ? due + periodMs : now + periodMs);
    return true;
  };
}

function streamOf(message: unknown): unknown {
  const list = isValues(message) ? (message.transforms ?? message.status ?? message.name) : undefined;
  const first: unknown = Array.isArray(list) ? list[0] : undefined;
  return isValues(first) ? (first.child_frame_id ?? first.name) : first;
}
