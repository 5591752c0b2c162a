// Aedes as it comes, for broker.bench.ts. With `direct`, Aedes reads each packet and this script writes to the subscribers.
import { createServer } from 'node:net';
import { Aedes } from 'aedes';
import { generate } from 'mqtt-packet';

const subscribers = new Map();
const skip = (_filter, _listener, done) => done?.();
const direct = {
  mq: { on: skip, removeListener: skip, emit: (_packet, done) => done() },
  published({ topic, payload }, client, done) {
    const packet = client && generate({ cmd: 'publish', topic, payload, qos: 0 });
    for (const [to, filter] of subscribers)
      if (packet && [topic, '#'].includes(filter)) to.conn.write(packet);
    done();
  },
};

const aedes = await Aedes.createBroker(process.argv[2] === 'direct' ? direct : {});
aedes.on('subscribe', ([{ topic }], client) => subscribers.set(client, topic));
aedes.on('clientDisconnect', (client) => subscribers.delete(client));
const { hostname, port } = new URL(process.env.MQTT_URL);
createServer({ noDelay: true }, aedes.handle).listen(Number(port), hostname, () => console.log('ready'));
