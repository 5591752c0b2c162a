import { busiestAddress, messageOf } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import type { IConnectPacket } from 'mqtt-packet';
import type { Catalogue } from './catalogue.ts';
import type { ClientSocket, Session } from './client-socket.ts';
import { whyForbidden } from './dispatcher.ts';
import { BUILT_IN_LOGINS, isPasswordOf, type Logins } from './logins.ts';
import { ALL_RIGHTS, rightsOf, WATCH_ONLY, type Rights } from './rights.ts';

// The return codes of CONNACK (MQTT 3.1.1, section 3.2.2.3).
const ID_REJECTED = 2;
const UNAVAILABLE = 3;
const BAD_LOGIN = 4;
const NOT_AUTHORIZED = 5;

export class Denial extends Error {
  readonly returnCode: number;

  constructor(returnCode: number, why: string) {
    super(why);
    this.returnCode = returnCode;
  }
}

export interface AdmissionParts {
  readonly config: Config;
  readonly catalogue: Catalogue;
  /** Undefined where the access rules do not apply. */
  readonly logins: Logins | undefined;
  readonly connections: ReadonlySet<ClientSocket>;
}

/** Decides who comes in, and with what rights. */
export class Admission {
  readonly #parts: AdmissionParts;

  constructor(parts: AdmissionParts) {
    this.#parts = parts;
  }

  /** Gives the connection its session, or says why not. */
  async admit(connection: ClientSocket, packet: IConnectPacket): Promise<Denial | undefined> {
    const rights = await this.#rightsFor(packet);
    if (rights instanceof Denial) return rights;
    const { clientId, will, keepalive = 0 } = packet;
    const service = serviceOf(clientId);
    const session: Session = {
      clientId,
      service,
      rights,
      isWatcher: this.#parts.logins ? !rights.login : !BUILT_IN_LOGINS.includes(service),
      isBridge: 'bridgeMode' in packet && packet.bridgeMode === true,
      keepAliveMs: keepalive * 1000,
    };
    const whyNoWill =
      will &&
      whyForbidden(rights, {
        topic: will.topic,
        payload: Buffer.from(will.payload),
        qos: 0,
        retain: !!will.retain,
      });
    if (whyNoWill) return new Denial(NOT_AUTHORIZED, `its last will is not allowed: ${whyNoWill}`);
    const denial = this.#checkCapacity(connection, session);
    if (!denial) connection.session = session;
    return denial;
  }

  /** Disconnects those whose login was removed or changed. */
  async review(): Promise<void> {
    const { logins, connections } = this.#parts;
    const members = [...connections].flatMap((connection) => {
      const login = connection.session?.rights.login;
      return login ? { connection, login } : [];
    });
    for (const name of new Set(members.map(({ login }) => login.username))) {
      // A disk that cannot be read is no reason to stop a rover.
      const saved = await logins?.read(name).catch(() => 'unreadable');
      if (saved === 'unreadable') continue;
      for (const { connection, login } of members)
        if (login.username === name && JSON.stringify(login) !== JSON.stringify(saved))
          connection.disconnect(`the login ${name} was removed or changed`);
    }
  }

  async #rightsFor({ username, password }: IConnectPacket): Promise<Rights | Denial> {
    const { config, catalogue, logins } = this.#parts;
    if (!logins) return ALL_RIGHTS;
    if (!username) {
      if (config.broker.anonymous_watch) return WATCH_ONLY;
      return new Denial(NOT_AUTHORIZED, 'it has no login, and broker.anonymous_watch is off');
    }
    try {
      const names = await logins.names();
      const login = names.includes(username) ? await logins.read(username) : undefined;
      // Do not quote an unknown username: it may be a password in the wrong field, and every watcher can read the last
      // refusal.
      if (!login) {
        const swapped = names.includes(String(password)) ? ': username and password are swapped' : '';
        return new Denial(BAD_LOGIN, `there is no login with that username${swapped}`);
      }
      if (!isPasswordOf(login, password)) return new Denial(BAD_LOGIN, `wrong password for ${username}`);
      return rightsOf(login, config, catalogue);
    } catch (error) {
      return new Denial(UNAVAILABLE, messageOf(error));
    }
  }

  #checkCapacity(
    newcomer: ClientSocket,
    { clientId, service, rights, isWatcher }: Session,
  ): Denial | undefined {
    const { limits } = this.#parts.config.broker;
    const name = rights.login?.username;
    const present = [...this.#parts.connections].filter(({ session, destroyed }) => session && !destroyed);
    const sameId = ({ session }: ClientSocket): boolean => clientId !== '' && session?.clientId === clientId;
    const loginOf = ({ session }: ClientSocket): string | undefined => session?.rights.login?.username;

    const holder = present.filter(sameId).map(loginOf).find(Boolean);
    // A service always gets its own id, or another client could keep it out by connecting first.
    if (holder !== undefined && holder !== name && !rights.speaksFor(service))
      return new Denial(ID_REJECTED, `its client id is in use by the login ${holder}`);

    const others = present.filter((other) => !sameId(other) || loginOf(other) !== name);
    const watchers = others.filter(({ session }) => session?.isWatcher);
    if (isWatcher && watchers.length >= limits.watchers) {
      const full = `the limit of ${limits.watchers} watchers is reached`;
      const newest = busiestAddress([...watchers, newcomer], ({ address }) => address).at(-1);
      if (newest === newcomer) return new Denial(UNAVAILABLE, full);
      newest?.disconnect(`${full}, and its address has the most`);
    } else if (others.length >= limits.connections) {
      return new Denial(UNAVAILABLE, `the limit of ${limits.connections} connections is reached`);
    }
    return undefined;
  }
}

/** A service's client id is `<namespace>:<service>:<instance>`. */
function serviceOf(clientId: string): string {
  return clientId.split(':').at(-2) ?? '';
}
