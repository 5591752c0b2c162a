import { RateLimit, type Client } from '@swervebus/bus';
import type { WebSocket } from 'ws';
import type { Catalog } from '../catalog.ts';
import type { Stalled } from '../stall.ts';
import { callHandlers } from './calls.ts';
import { Peer } from './peer.ts';
import { dispatch, type Handlers } from './protocol.ts';
import { topicHandlers } from './topics.ts';

/** A second's worth may come at once. Each 4 KiB counts as one more frame. */
const FRAMES_PER_S = 2000;
const BYTES_PER_FRAME = 4096;
const POLICY_VIOLATION = 1008;

/** Speaks rosbridge v2 with one client. Resolves when it has gone and its connection to the broker is closed. */
export function runSession(
  socket: WebSocket,
  bus: Client,
  catalog: Catalog,
  stalled: Stalled,
): Promise<void> {
  const peer = new Peer(socket, bus, catalog, stalled);
  const rate = new RateLimit(FRAMES_PER_S, FRAMES_PER_S);
  const handlers: Handlers = {
    ...topicHandlers(peer),
    ...callHandlers(peer),
    set_level: ({ level }) => void (peer.reportsErrors = level !== 'none'),
  };

  socket.on('message', (data: Buffer) => {
    if (socket.readyState !== socket.OPEN) return;
    if (!rate.take(bus.now(), 1 + Math.floor(data.length / BYTES_PER_FRAME))) {
      return socket.close(POLICY_VIOLATION, `over ${FRAMES_PER_S} frames a second`);
    }
    bus.turn(() => dispatch(data.toString(), handlers, (error, id) => peer.fail(error, id)));
  });
  // ws has already closed the socket with the fitting code.
  socket.on('error', (error) => bus.log.debug(`a client's socket failed: ${error.message}`));
  return new Promise((resolve) => socket.once('close', () => resolve(bus.close())));
}
