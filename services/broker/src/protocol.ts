import { Aedes, type AuthenticateError, type Client } from 'aedes';
import { writeToStream } from 'mqtt-packet';
import { Connection } from './connection.ts';
import type { Denial, Door } from './door.ts';
import type { Exchange } from './exchange.ts';
import { MAX_TOPIC_LEVELS } from './filters.ts';
import type { Problems } from './problems.ts';

const CONNECT_TIMEOUT_MS = 10_000;
const MAX_QOS = 2;

type Done = (() => void) | undefined;

/** Aedes's own delivery waits for each subscriber, so it gets a queue that leads nowhere. */
const NO_QUEUE = {
  on: (_filter: string, _listener: unknown, done: Done): void => done?.(),
  removeListener: (_filter: string, _listener: unknown, done: Done): void => done?.(),
  emit: (_packet: unknown, done: Done): void => done?.(),
  close: (done: Done): void => done?.(),
};

/**
 * Aedes speaks the protocol: connecting, subscribing, the handshakes of QoS 1 and 2, last wills and taking
 * over a client id. Its hooks hand every decision to the door and the exchange.
 */
export async function startProtocol(door: Door, exchange: Exchange, problems: Problems): Promise<Aedes> {
  // The cache is 65,536 small buffers.
  writeToStream.cacheNumbers = false;
  const denials = new WeakMap<Client, Denial>();

  const aedes = await Aedes.createBroker({
    mq: NO_QUEUE,
    connectTimeout: CONNECT_TIMEOUT_MS,
    maxTopicLevels: MAX_TOPIC_LEVELS,
    // MQTT 3.1 allows 23 characters, but its clients do not keep to that.
    maxClientsIdLength: 256,

    preConnect(client, packet, done) {
      const connection = connectionOf(client);
      void door.admit(connection, packet).then((denial) => {
        if (denial) {
          denials.set(client, denial);
          problems.report(connection, `refused a connection: ${denial.message}`, packet.clientId);
        }
        // Each login has client ids of its own, so none can push another off.
        packet.clientId &&= `${connection.session?.rights.login?.username ?? ''}/${packet.clientId}`;
        // A session that outlived its connection would queue commands.
        packet.clean = true;
        // Aedes does not see every packet, so the broker keeps this time itself.
        packet.keepalive = 0;
        done(null, !client.closed);
      });
    },
    authenticate(client, _username, _password, done) {
      const denial: AuthenticateError | undefined = denials.get(client);
      done(denial ?? null, !denial);
    },
    authorizePublish(client, packet, done) {
      const { topic, qos, retain } = packet;
      // The exchange keeps the retained messages.
      packet.retain = false;
      if (!client) return done();
      const from = connectionOf(client);
      // A last will was written when its client connected, so as a command it is always too old.
      const waitedMs = client.closed ? Infinity : from.pace.waitedMs(performance.now());
      exchange.publish(from, { topic, qos, retain, payload: Buffer.from(packet.payload) }, waitedMs);
      done();
    },
    authorizeSubscribe(client, subscription, done) {
      done(
        null,
        exchange.subscribe(connectionOf(client), subscription.topic, subscription.qos) ? subscription : null,
      );
    },
  });

  aedes.on('subscribe', (granted, client) => {
    for (const { topic, qos } of granted)
      if (qos <= MAX_QOS) exchange.sendRetained(connectionOf(client), topic, qos);
  });
  aedes.on('unsubscribe', (filters, client) => {
    for (const filter of filters) exchange.router.unsubscribe(connectionOf(client), filter);
  });
  const onError = (client: Client, { message }: Error): void => {
    if (denials.has(client) || message === 'connection closed') return;
    const hint = message.includes('protocol version') ? '; the broker speaks MQTT 3.1.1' : '';
    problems.report(connectionOf(client), `disconnected: ${message}${hint}`);
  };
  return aedes.on('clientError', onError).on('connectionError', onError);
}

function connectionOf({ conn }: Client): Connection {
  if (conn instanceof Connection) return conn;
  throw new TypeError('Aedes was handed a bare socket');
}
