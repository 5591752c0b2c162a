import { readFileSync } from 'node:fs';
import { InputError } from '@swervebus/config';
import type { IClientOptions } from 'mqtt';
import * as z from 'zod';
import type { Environment } from './environment.ts';
import { messageOf } from './log.ts';

const Login = z.object({ username: z.string(), password: z.string() });
const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 } as const;

export interface BrokerAddress {
  /** The URL without its login, for messages. */
  readonly label: string;
  readonly options: IClientOptions;
}

/** Reads MQTT_URL: `mqtt://`, `mqtts://`, `ws://` or `wss://` with an optional login, or `unix:///path`. */
export function brokerAddress({ mqttUrl, caFile }: Environment): BrokerAddress {
  const url = URL.canParse(mqttUrl) ? new URL(mqttUrl) : undefined;
  const protocol = url?.protocol.slice(0, -1);
  if (url && protocol === 'unix') {
    return {
      label: mqttUrl,
      options: { protocol: 'mqtt', unixSocket: true, path: decodeURIComponent(url.pathname) },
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
  return {
    label: `${protocol}://${url.host}`,
    options: {
      protocol,
      host,
      hostname: host,
      port: Number(url.port || DEFAULT_PORTS[protocol]),
      ...(protocol.startsWith('ws') && { path: url.pathname }),
      ...(url.username && {
        username: decodeURIComponent(url.username),
        password: decodeURIComponent(url.password),
      }),
      ...(caFile && { ca: readCertificate(caFile) }),
    },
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
