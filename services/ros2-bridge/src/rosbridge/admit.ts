import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { connectClient, LoginRefused, messageOf, type Client, type Environment } from '@swervebus/bus';
import { whyForeignPage } from '@swervebus/config';

type Login = Environment['login'];

/** Why an upgrade is turned away, with its HTTP status. */
export class Denied extends Error {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(reason);
    this.status = status;
  }
}

/** HTTP Basic, as `ws://user:password@host` sends it, or `?username=…&password=…` where that cannot be used. */
export function loginOf({ headers, url = '' }: IncomingMessage): Login {
  const basic = /^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  const [, username, password] = /^([^:]*):(.*)$/s.exec(Buffer.from(basic ?? '', 'base64').toString()) ?? [];
  if (username) return { username, password: password ?? '' };
  const query = new URLSearchParams(url.split('?')[1]);
  const name = query.get('username');
  return name ? { username: name, password: query.get('password') ?? '' } : undefined;
}

/** Connects to the broker as this client, never as the bridge, so that the broker's own rules decide. */
export async function admit(request: IncomingMessage, environment: Environment): Promise<Client> {
  const whyForeign = (withLogins: boolean): string | undefined =>
    whyForeignPage(request.headers, environment.config.broker.allowed_origins, withLogins);
  // Ask the broker whether it checks logins only if the answer changes the outcome.
  const foreign = whyForeign(false) && (whyForeign(true) ?? whyForeign(await checksLogins(environment)));
  if (foreign) throw new Denied(403, foreign);
  return connectAs(loginOf(request), environment).catch((error: unknown) => {
    throw new Denied(error instanceof LoginRefused ? 401 : 503, messageOf(error));
  });
}

/** A broker on loopback trusts everyone, so rosbridge must not expose it to the network without logins. */
export async function requireLogins(environment: Environment): Promise<void> {
  if (await checksLogins(environment)) return;
  throw new Denied(
    403,
    'rosbridge listens on the network, but the broker checks no logins; set broker.require_login',
  );
}

async function checksLogins(environment: Environment): Promise<boolean> {
  try {
    await (await connectAs({ username: 'rosbridge-check', password: randomUUID() }, environment)).close();
    return false;
  } catch (error) {
    if (error instanceof LoginRefused) return true;
    throw new Denied(503, messageOf(error));
  }
}

function connectAs(login: Login, environment: Environment): Promise<Client> {
  const mqttUrl = environment.mqttUrl.replace(/(?<=^\w+:\/\/)[^/]*@/, '');
  return connectClient('rosbridge', { ...environment, mqttUrl, login, loginFile: undefined });
}
