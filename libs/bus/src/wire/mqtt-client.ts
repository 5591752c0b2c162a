import type { MqttClient } from 'mqtt';
import client from 'mqtt/lib/client';

/** The client without the package's transports, which load TLS, HTTP, WebSocket and SOCKS whether needed or not. */
export const Client: typeof MqttClient =
  // Loaders differ in whether they unwrap a CommonJS module's default export.
  typeof client === 'function' ? client : client.default;
