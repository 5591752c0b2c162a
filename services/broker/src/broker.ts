import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { busiestAddress, FileStore, type Environment, type Logger } from '@swervebus/bus';
import { maxCommandAgeMs } from '@swervebus/config';
import { Admission } from './admission.ts';
import { Catalogue } from './catalogue.ts';
import { ClientSocket, type ClientSocketParts } from './client-socket.ts';
import { Dispatcher } from './dispatcher.ts';
import type { Logins } from './logins.ts';
import { Problems } from './problems.ts';
import { startProtocol } from './protocol.ts';
import { Retained } from './retained.ts';
import { reportStatus } from './status.ts';
import { publishSysTopics } from './sys-topics.ts';

const TICK_MS = 50;
const REVIEW_MS = 1000;
/** The limit on sockets that have not logged in. Beyond it an old one is closed, so they cannot keep a service out. */
const MAX_PENDING = 512;
/** A client is gone after this many keep-alive periods of silence (MQTT 3.1.1, section 3.1.2.10). */
const KEEP_ALIVE_GRACE = 1.5;

/** The broker without its listeners. */
export interface Broker {
  readonly problems: Problems;
  readonly checksLogins: boolean;
  accept(socket: Duplex, address: string): void;
  close(): Promise<void>;
}

/** With no `logins`, anyone may write anything. */
export async function createBroker(
  environment: Environment,
  logins: Logins | undefined,
  log: Logger,
): Promise<Broker> {
  const { config, stateDir } = environment;
  const connections = new Set<ClientSocket>();
  const store = new FileStore(join(stateDir, encodeURIComponent(config.namespace), 'broker.json'), log);
  const catalogue = new Catalogue(config);
  const problems = new Problems(log);
  const retained = new Retained(config, catalogue, store, log);
  const dispatcher = new Dispatcher({ config, catalogue, retained, problems });
  const admission = new Admission({ config, catalogue, logins, connections });
  const aedes = await startProtocol(admission, dispatcher, problems);
  const traffic = { packetsReceived: 0, packetsSent: 0, bytesReceived: 0, bytesSent: 0 };
  const observed = { environment, dispatcher, retained, problems, connections, traffic };
  const status = reportStatus(observed);
  const stopSysTopics = publishSysTopics(observed);

  const stallMs = TICK_MS + maxCommandAgeMs(config);
  let awakeAt = performance.now();
  // After a stall, timers and sockets wake in no fixed order, so every reading of the time checks for a stall.
  const now = (): number => {
    const since = awakeAt;
    awakeAt = performance.now();
    if (awakeAt - since > stallMs) {
      for (const connection of connections) {
        connection.stalled(since);
        connection.heardAt += awakeAt - since;
      }
    }
    return awakeAt;
  };

  const parts: ClientSocketParts = {
    limits: config.broker.limits,
    traffic,
    now,
    onPublish: (from, message, waitedMs) => dispatcher.publish(from, message, waitedMs),
    report: (about, problem) => void problems.report(about, problem),
  };
  let tickedAt = awakeAt;
  const tick = (): void => {
    const at = now();
    status.noteDelay(at - tickedAt - TICK_MS);
    tickedAt = at;
    dropSilent(connections, at);
  };
  const timers = [
    setInterval(tick, TICK_MS),
    setInterval(() => logins && void admission.review(), REVIEW_MS),
  ];

  return {
    problems,
    checksLogins: logins !== undefined,
    accept(socket, address) {
      const pending = [...connections].filter(({ session, destroyed }) => !session && !destroyed);
      if (pending.length >= MAX_PENDING) {
        const [oldest] = busiestAddress(pending, (each) => each.address);
        oldest?.disconnect(`over ${MAX_PENDING} sockets have not logged in`);
      }
      const connection = new ClientSocket(socket, address, parts);
      connections.add(connection);
      connection.once('close', () => {
        connections.delete(connection);
        dispatcher.router.forget(connection);
      });
      aedes.handle(connection);
    },
    async close() {
      timers.forEach(clearInterval);
      stopSysTopics();
      status.stop();
      await new Promise<void>((resolve) => aedes.close(resolve));
      for (const connection of connections) connection.destroy();
      // Last wills are published one event-loop turn later, and one may be an e-stop that has to be saved.
      await new Promise(setImmediate);
      await store.flush();
    },
  };
}

function dropSilent(connections: Iterable<ClientSocket>, now: number): void {
  for (const connection of connections) {
    const timeoutMs = (connection.session?.keepAliveMs ?? 0) * KEEP_ALIVE_GRACE;
    if (timeoutMs > 0 && now - connection.heardAt > timeoutMs)
      connection.disconnect('silent past its keep-alive');
  }
}
