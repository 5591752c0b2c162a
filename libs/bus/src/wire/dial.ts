import { connect, isIP, type OnReadOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import type { BrokerAddress } from '../broker-address.ts';

const READ_BYTES = 64 * 1024;

/** Opens a socket, which hands what it reads to `onData`. */
export type Opener = (onData: (chunk: Buffer) => void) => Duplex;

/** TLS and WebSocket are loaded only when they are used. */
export async function dial(endpoint: BrokerAddress['endpoint']): Promise<Opener> {
  // Without noDelay, Nagle's algorithm would hold each small packet for up to 40 ms. WebSocket sets it by itself.
  switch (endpoint.protocol) {
    case 'unix':
      return (onData) => connect({ path: endpoint.path, onread: reader(onData) });
    case 'mqtt':
      return (onData) =>
        connect({ host: endpoint.host, port: endpoint.port, noDelay: true, onread: reader(onData) });
    case 'mqtts': {
      const tls = await import('node:tls');
      const { host, port, ca } = endpoint;
      const servername = isIP(host) ? undefined : host;
      return (onData) => tls.connect({ host, port, ca, servername }).setNoDelay(true).on('data', onData);
    }
    case 'ws':
    case 'wss': {
      const { openWebSocket } = await import('./websocket.ts');
      return (onData) => openWebSocket(endpoint.url, endpoint.ca).on('data', onData);
    }
  }
}

/** Reads into one buffer and copies the bytes out, which costs less than a stream's new 64 KiB for each read. */
function reader(onData: (chunk: Buffer) => void): OnReadOpts {
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  return { buffer, callback: (size) => (onData(Buffer.from(buffer.subarray(0, size))), true) };
}
