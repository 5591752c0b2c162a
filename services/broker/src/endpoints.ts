import { lookup } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, type Environment } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { quote } from '@swervebus/messages';

const DEFAULT_PORTS: Readonly<Record<string, number>> = { 'mqtt:': 1883, 'mqtts:': 8883 };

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
}

export type Endpoint = NetworkEndpoint | { readonly kind: 'unix'; readonly path: string };

/** Listeners beside MQTT_URL. */
export interface ExtraEndpoints {
  readonly socketPath?: string;
  readonly websocketPort?: number;
}

/** Where to listen. Every port is on MQTT_URL's host. */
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
  const host = await addressOf(
    defaultPort === undefined ? '127.0.0.1' : url.hostname.replace(/^\[|\]$/g, ''),
  );

  const endpoints: Endpoint[] = [
    defaultPort === undefined
      ? { kind: 'unix', path: decodeURIComponent(url.pathname) }
      : { kind: 'mqtt', host, port: Number(url.port || defaultPort), tls: secure ? tls : undefined },
  ];
  if (settings && !secure) endpoints.push({ kind: 'mqtt', host, port: settings.port, tls });
  if (extra.websocketPort !== undefined)
    endpoints.push({
      kind: 'ws',
      host,
      port: extra.websocketPort,
      tls: settings?.websocket ? tls : undefined,
    });
  if (extra.socketPath !== undefined) endpoints.push({ kind: 'unix', path: extra.socketPath });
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
