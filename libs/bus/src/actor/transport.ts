import type { Topic } from '@swervebus/messages';
import type { Role } from './actor.ts';
import type { BrokerConnection } from '../connection/link-monitor.ts';

/** What an actor's context needs of a bus, real or replayed. Names and filters are below the namespace. */
export interface Transport {
  /** Undefined on a bus with no broker. */
  readonly connection?: BrokerConnection;
  /** Goes into `meta.source`. */
  source(): string;
  role(): Role;
  /** False while what arrives may have waited for an unknown time: after a connect, or a stall. */
  caughtUp(): boolean;
  /** An empty payload with `retain` clears the topic. */
  send(topic: Topic, payload: string, retain: boolean): void;
  /** Subscribes to a filter. Subscribing to the same filter again fetches its retained messages again. */
  subscribe(filter: string): void;
  unsubscribe(filter: string): void;
}
