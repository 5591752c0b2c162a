import { Aedes, type Client } from 'aedes';
import { writeToStream } from 'mqtt-packet';
import { quote } from '@swervebus/messages';
import type { Message } from '@swervebus/bus/wire';
import type { Admission, Denial } from './admission.ts';
import { AedesStore } from './aedes-store.ts';
import { ClientSocket } from './client-socket.ts';
import type { Dispatcher } from './dispatcher.ts';
import { hasMisplacedWildcard, MAX_TOPIC_LEVELS } from './filters.ts';
import type { Problems } from './problems.ts';

const CONNECT_TIMEOUT_MS = 10_000;
const MAX_QOS = 2;
/**
 * The error text for a connection that is already closed. It is not a client error found by Aedes, so is not logged.
 */
const CLOSED = 'connection closed';

type Done = (() => void) | undefined;
type Published = Omit<Message, 'payload'> & { readonly payload: string | Buffer };

/** A stub for Aedes's `mq`. The default would wait for each subscriber, so the router delivers instead. */
const NO_DELIVERY = {
  on: (_filter: string, _listener: unknown, done: Done): void => done?.(),
  removeListener: (_filter: string, _listener: unknown, done: Done): void => done?.(),
  emit: (_packet: unknown, done: Done): void => done?.(),
  close: (done: Done): void => done?.(),
};

/**
 * Aedes owns sessions and wills: connecting, taking over a client id, the handshakes of QoS 1 and 2, and when a
 * will is due. It keeps no message and delivers none. docs/broker.md lists who owns what.
 */
export async function startProtocol(
  admission: Admission,
  dispatcher: Dispatcher,
  problems: Problems,
): Promise<Aedes> {
  // Saves memory: the cache would hold 65,536 small buffers.
  writeToStream.cacheNumbers = false;
  const denials = new WeakMap<Client, Denial>();

  const aedes = await Aedes.createBroker({
    mq: NO_DELIVERY,
    persistence: new AedesStore(),
    connectTimeout: CONNECT_TIMEOUT_MS,
    maxTopicLevels: MAX_TOPIC_LEVELS,
    // MQTT 3.1 allows 23 characters, but its clients do not keep to that.
    maxClientsIdLength: 256,

    preConnect(client, packet, done) {
      const connection = connectionOf(client);
      void admission.admit(connection, packet).then((denial) => {
        if (denial) {
          denials.set(client, denial);
          problems.report(connection, `refused a connection: ${denial.message}`, packet.clientId);
        }
        // Prefix the client id with the login, so that one login cannot disconnect another's client by reusing its id.
        packet.clientId &&= `${connection.session?.rights.login?.username ?? ''}/${packet.clientId}`;
        // A session that outlived its connection would queue commands.
        packet.clean = true;
        // broker.ts checks the keep-alive instead. Aedes does not see every packet, and would drop clients if the
        // broker stalled.
        packet.keepalive = 0;
        done(null, !client.closed);
      });
    },
    authenticate(client, _username, _password, done) {
      const denial = denials.get(client);
      done(denial ?? null, !denial);
    },
    authorizePublish(client, packet, done) {
      if (!client || !dispatcher.authorize(connectionOf(client), messageOf(packet))) done(new Error(CLOSED));
      // This is the client's last will, which must not overtake a message that has just been acknowledged.
      else if (client.closed) setImmediate(done);
      else done();
    },
    // Aedes calls this once per message, even if it was resent. Aedes's own cluster messages have no client.
    published(packet, client, done) {
      if (client) {
        const from = connectionOf(client);
        // A last will was written when its client connected, so as a command it is always too old.
        const waitedMs = client.closed ? Infinity : from.throttle.waitedMs(performance.now());
        dispatcher.publish(from, messageOf(packet), waitedMs);
      }
      done();
    },
    authorizeSubscribe(client, subscription, done) {
      // Aedes's own check accepts some misplaced wildcards, and such filters would never match.
      if (hasMisplacedWildcard(subscription.topic))
        return done(new Error(`${quote(subscription.topic)} is not a topic filter`));
      const granted = dispatcher.subscribe(connectionOf(client), subscription.topic, subscription.qos);
      done(null, granted ? subscription : null);
    },
  });

  aedes.on('clientReady', (client) => connectionOf(client).connected());
  aedes.on('subscribe', (granted, client) => {
    for (const { topic, qos } of granted)
      if (qos <= MAX_QOS) dispatcher.sendRetained(connectionOf(client), topic, qos);
  });
  aedes.on('unsubscribe', (filters, client) => {
    for (const filter of filters) dispatcher.router.unsubscribe(connectionOf(client), filter);
  });
  const onError = (client: Client, { message }: Error): void => {
    if (denials.has(client) || message === CLOSED) return;
    const hint = message.includes('protocol version') ? '; the broker speaks MQTT 3.1.1' : '';
    problems.report(connectionOf(client), `disconnected: ${message}${hint}`);
  };
  return aedes.on('clientError', onError).on('connectionError', onError);
}

function messageOf({ topic, payload, qos, retain }: Published): Message {
  return { topic, qos, retain, payload: typeof payload === 'string' ? Buffer.from(payload) : payload };
}

function connectionOf({ conn }: Client): ClientSocket {
  if (conn instanceof ClientSocket) return conn;
  throw new TypeError('Aedes was handed a bare socket');
}
