// Passes connections on: `radio-relay.js FROM TO [FROM TO ...]`, each a socket's path or HOST:PORT.
import { connect, createServer } from 'node:net';

const place = (text) =>
  text.startsWith('/') ? { path: text } : { host: text.split(':')[0], port: Number(text.split(':')[1]) };

const args = process.argv.slice(2);
for (let index = 0; index < args.length; index += 2) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ ...place(args[index + 1]), noDelay: true });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await new Promise((listening) => server.listen(place(args[index]), listening));
}
console.log('relaying');
