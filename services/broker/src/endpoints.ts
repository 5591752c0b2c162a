import { lookup } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, type Environment } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { quote } from '@swervebus/messages';

const MQTT_PORT = 1883;
const DEFAULT_PORTS: Readonly<Record<string, number>> = { 'mqtt:': MQTT_PORT, 'mqtts:': 8883 };

export interface Certificate {
  readonly cert: Buffer;
  readonly key: Buffer;
}

export interface NetworkEndpoint {
  readonly kind: 'mqtt' | 'ws';
  /** An IP address. */
  readonly host: string;
  readonly port: number;
  readonly tls?: Certificate;
  /** The computer may get this address only later. */
  readonly mayBeLate?: boolean;
}

export type Endpoint = NetworkEndpoint | { readonly kind: 'unix'; readonly path: string };

/** Listeners beside MQTT_URL. */
export interface ExtraEndpoints {
  readonly socketPath?: string;
  readonly websocketPort?: number;
  /**
   * Replaces MQTT_URL's host. The broker waits for this address to exist. If MQTT_URL is a Unix socket, the port is
   * 1883.
   */
  readonly listenAddress?: string;
}

/** Where to listen. All network endpoints use the same host address. */
export async function endpointsOf(environment: Environment, extra: ExtraEndpoints): Promise<Endpoint[]> {
  const { mqttUrl, config } = environment;
  const url = URL.canParse(mqttUrl) ? new URL(mqttUrl) : undefined;
  const defaultPort = url?.hostname ? DEFAULT_PORTS[url.protocol] : undefined;
  if (!url || (defaultPort === undefined && url.protocol !== 'unix:')) {
    const shown = quote(mqttUrl.replace(/[^/]*@/, ''));
    throw new InputError(
      `the broker cannot listen on MQTT_URL ${shown}: use mqtt://127.0.0.1:1883, mqtts://… or unix:///path`,
    );
  }
  const settings = config.broker.tls;
  const secure = url.protocol === 'mqtts:';
  if (secure && !settings) throw new InputError('MQTT_URL is mqtts://, so the config needs broker.tls');
  const tls = readCertificate(environment);
  const { listenAddress, websocketPort, socketPath } = extra;
  const ownSocket = defaultPort === undefined ? decodeURIComponent(url.pathname) : undefined;
  const name = listenAddress ?? (ownSocket === undefined ? url.hostname : '127.0.0.1');
  const on = { host: await addressOf(name.replace(/^\[|\]$/g, '')), mayBeLate: listenAddress !== undefined };

  const endpoints: Endpoint[] = [];
  if (ownSocket === undefined)
    endpoints.push({
      ...on,
      kind: 'mqtt',
      port: Number(url.port || defaultPort),
      tls: secure ? tls : undefined,
    });
  else if (listenAddress !== undefined) endpoints.push({ ...on, kind: 'mqtt', port: MQTT_PORT });
  if (settings && !secure) endpoints.push({ ...on, kind: 'mqtt', port: settings.port, tls });
  if (websocketPort !== undefined)
    endpoints.push({ ...on, kind: 'ws', port: websocketPort, tls: settings?.websocket ? tls : undefined });
  for (const path of new Set([ownSocket, socketPath]))
    if (path !== undefined) endpoints.push({ kind: 'unix', path });
  return endpoints;
}

export function labelOf(endpoint: Endpoint): string {
  if (endpoint.kind === 'unix') return `unix://${endpoint.path}`;
  const { kind, host, port, tls } = endpoint;
  return `${kind}${tls ? 's' : ''}://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function isLoopback(address: string): boolean {
  return address === '::1' || /^(::ffff:)?127\./.test(address);
}

/** The access rules depend on the address that a name stands for, not on the name. */
async function addressOf(host: string): Promise<string> {
  try {
    const found = await lookup(host, { all: true });
    return found.toSorted((a, b) => a.family - b.family)[0]?.address ?? host;
  } catch (error) {
    throw new InputError(`the broker cannot listen on ${quote(host)}: ${messageOf(error)}`);
  }
}

function readCertificate({ config, configFile }: Environment): Certificate | undefined {
  const { tls } = config.broker;
  if (!tls) return undefined;
  const read = (key: 'cert_file' | 'key_file'): Buffer => {
    try {
      return readFileSync(resolve(dirname(configFile ?? '.'), tls[key]));
    } catch (error) {
      throw new InputError(`broker.tls.${key}: ${messageOf(error)}`);
    }
  };
  return { cert: read('cert_file'), key: read('key_file') };
}
