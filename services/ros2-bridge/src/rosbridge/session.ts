import { RateLimit, type Client } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import type { WebSocket } from 'ws';
import { isLarge } from '../bulk/pacer.ts';
import { callHandlers } from './calls.ts';
import { Peer, type Shared } from './peer.ts';
import { dispatch, publishedTopicOf, type Handlers, type Id } from './protocol.ts';
import { Publications } from './publications.ts';
import { subscriptionHandlers } from './subscriptions.ts';

/** Rate limit, with a burst of one second's worth. A frame other than `publish` costs one more per 4 KiB. */
const FRAMES_PER_S = 2000;
const BYTES_PER_FRAME = 4096;
const POLICY_VIOLATION = 1008;

/** Speaks rosbridge v2 with one client. Resolves when it has gone and its connection to the broker is closed. */
export function runSession(socket: WebSocket, bus: Client, shared: Shared): Promise<void> {
  const peer = new Peer(socket, bus, shared);
  const rate = new RateLimit(FRAMES_PER_S, FRAMES_PER_S);
  const publications = new Publications(peer);
  const handlers: Handlers = {
    advertise: (fields) => publications.advertise(fields),
    // A topic belongs to the bus, and so there is nothing to take down.
    unadvertise() {},
    publish: (fields) => publications.publish(fields),
    ...subscriptionHandlers(peer),
    ...callHandlers(peer),
    set_level: ({ level }) => void (peer.reportsErrors = level !== 'none'),
  };

  const fail = (error: unknown, id?: Id): void => peer.fail(error, id);
  const { maxPayloadBytes } = shared.catalog;

  socket.on('message', (frame: Buffer) => {
    if (socket.readyState !== socket.OPEN) return;
    const topic = isLarge('measurement', frame.length) ? publishedTopicOf(frame) : undefined;
    if (!rate.take(bus.now(), topic ? 1 : 1 + Math.floor(frame.length / BYTES_PER_FRAME))) {
      return socket.close(POLICY_VIOLATION, `over ${FRAMES_PER_S} frames a second`);
    }
    bus.turn(() => {
      if (topic && publications.publishUnread(topic, frame)) return;
      if (frame.length <= maxPayloadBytes) dispatch(frame.toString(), handlers, fail);
      else fail(new Refusal(`${frame.length} bytes is over the bus's limit of ${maxPayloadBytes}`));
    });
  });
  // ws has already closed the socket with the fitting code.
  socket.on('error', (error) => bus.log.debug(`a client's socket failed: ${error.message}`));
  return new Promise((resolve) => socket.once('close', () => resolve(bus.close())));
}
