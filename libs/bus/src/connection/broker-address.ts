import { readFileSync } from 'node:fs';
import { InputError } from '@swervebus/config';
import * as z from 'zod';
import type { Environment } from '../run/environment.ts';
import { messageOf } from '../log.ts';

const Login = z.object({ username: z.string(), password: z.string() });
const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883 } as const;

export interface BrokerAddress {
  /** The URL without its login, for messages. */
  readonly label: string;
  readonly endpoint:
    | { readonly protocol: 'unix'; readonly path: string }
    | {
        readonly protocol: 'mqtt' | 'mqtts';
        readonly host: string;
        readonly port: number;
        readonly ca?: Buffer;
      }
    | { readonly protocol: 'ws' | 'wss'; readonly url: string; readonly ca?: Buffer };
  readonly login?: z.output<typeof Login>;
}

/** Reads MQTT_URL: `mqtt://`, `mqtts://`, `ws://` or `wss://` with an optional login, or `unix:///path`. */
export function brokerAddress({ mqttUrl, caFile }: Environment): BrokerAddress {
  const url = URL.canParse(mqttUrl) ? new URL(mqttUrl) : undefined;
  const protocol = url?.protocol.slice(0, -1);
  if (url && protocol === 'unix') {
    return {
      label: mqttUrl,
      endpoint: { protocol, path: decodeURIComponent(url.pathname) },
    };
  }
  if (
    !url?.hostname ||
    (protocol !== 'mqtt' && protocol !== 'mqtts' && protocol !== 'ws' && protocol !== 'wss')
  ) {
    const shown = JSON.stringify(mqttUrl.replace(/[^/]*@/, ''));
    throw new InputError(`MQTT_URL ${shown} is not a broker's address, such as mqtt://127.0.0.1:1883`);
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const label = `${protocol}://${url.host}`;
  const ca = caFile ? readCertificate(caFile) : undefined;
  return {
    label,
    endpoint:
      protocol === 'ws' || protocol === 'wss'
        ? { protocol, url: label + url.pathname, ca }
        : { protocol, host, port: Number(url.port || DEFAULT_PORTS[protocol]), ca },
    login: url.username
      ? { username: decodeURIComponent(url.username), password: decodeURIComponent(url.password) }
      : undefined,
  };
}

/** Throws while the file is not there, as on a first start before the broker has written it. */
export function readLogin(file: string): z.output<typeof Login> {
  const text = readFileSync(file, 'utf8');
  try {
    return Login.parse(JSON.parse(text));
  } catch {
    // The parser's own message would quote the password.
    throw new Error(`${file} is not JSON with a "username" and a "password"`);
  }
}

function readCertificate(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new InputError(`MQTT_CA_FILE: ${messageOf(error)}`);
  }
}
