import type { Context } from '@swervebus/bus';
import { ros, topics } from '@swervebus/messages';

/** Even when the heading is unused, one message is parsed this often, so that a bad `odom` shows up on `errors`. */
const CHECK_MS = 1000;
/** Every message is read for this long after the heading was last asked for. */
const IN_USE_MS = 1000;

export interface Heading {
  /** rad, counter-clockwise. */
  readonly yaw: number;
  /** When its message arrived. */
  readonly at: number;
}

/**
 * Returns a function that gives the newest heading on `odom`. Only field-oriented driving needs a heading, and parsing
 * every `odom` would be a quarter of this service's work. So the newest message is kept unparsed until it is needed.
 */
export function followHeading(context: Context<typeof topics.odom, never>): () => Heading | undefined {
  let heading: Heading | undefined;
  let arrivedAt = -Infinity;
  let nextCheckAt = -Infinity;
  let askedAt = -Infinity;
  let readNewest: (() => void) | undefined;

  const catchUp = (): void => {
    const read = readNewest;
    readNewest = undefined;
    read?.();
  };
  context.onGated(
    topics.odom,
    (payload, read) => {
      const copy = Buffer.from(payload);
      readNewest = () => read(copy);
      arrivedAt = context.now();
      if (arrivedAt < nextCheckAt && arrivedAt - askedAt > IN_USE_MS) return;
      nextCheckAt = arrivedAt + CHECK_MS;
      catchUp();
    },
    ({ pose }) => void (heading = { yaw: ros.yawOf(pose.pose.orientation), at: arrivedAt }),
  );

  return () => {
    askedAt = context.now();
    catchUp();
    return heading;
  };
}
