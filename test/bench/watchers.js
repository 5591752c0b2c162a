// As many clients as the argument says, each subscribed to everything, as MQTT Explorer is.
import { connectAsync } from 'mqtt';

for (let count = 0; count < Number(process.argv[2]); count++) {
  const client = await connectAsync(process.env.MQTT_URL, { keepalive: 0 });
  await client.subscribeAsync('#');
  // Real watchers run on other computers, so these read every byte and spend no time on parsing it.
  client.stream.unpipe();
  client.stream.resume();
}
console.log('ready');
