import { connect, isIP, type OnReadOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import type { BrokerAddress } from '../connection/broker-address.ts';
import { connectPromptly } from './connect-promptly.ts';

const READ_BYTES = 64 * 1024;

/** Opens a socket, which hands what it reads to `onData`. */
export type Opener = (onData: (chunk: Buffer) => void) => Duplex;

/** TLS and WebSocket are loaded only when they are used. */
export async function dial(endpoint: BrokerAddress['endpoint'], signal?: AbortSignal): Promise<Opener> {
  // Without noDelay, Nagle's algorithm would hold each small packet for up to 40 ms. WebSocket sets it by itself.
  switch (endpoint.protocol) {
    case 'unix':
      return (onData) => connect({ path: endpoint.path, onread: reader(onData) });
    case 'mqtt': {
      const { host, port } = endpoint;
      let receive: (chunk: Buffer) => void = () => {};
      const onread = reader((chunk) => receive(chunk));
      const socket = await connectPromptly({ host, port, noDelay: true, onread }, signal);
      return (onData) => {
        receive = onData;
        return socket;
      };
    }
    case 'mqtts': {
      const tls = await import('node:tls');
      const { host, port, ca } = endpoint;
      const servername = isIP(host) ? undefined : host;
      const socket = await connectPromptly({ host, port, noDelay: true }, signal);
      return (onData) => tls.connect({ socket, host, ca, servername }).on('data', onData);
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
  return {
    buffer,
    callback(size) {
      onData(Buffer.from(buffer.subarray(0, size)));
      return true;
    },
  };
}
