import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, type Logger } from '@swervebus/bus';
import type { Discovery } from './participant.ts';

const LOOK_MS = 1000;
const LOOKUP_AGAIN_MS = 5000;

/**
 * Watches for new network addresses. Fast DDS uses only those that a participant starts with, and after a boot Wi-Fi,
 * DHCP and DNS may all come up later. An address that returns is not counted as new, so a Wi-Fi dropout does not
 * disturb the nodes on board.
 */
export class NetworkWatch {
  /** Has the peers resolved to addresses. Replaced by a new object when rejoining would reach more of the network. */
  discovery: Discovery;
  readonly #log: Logger;
  readonly #addresses = new Set(ownAddresses());
  readonly #unresolved: Set<string>;
  #stopped = false;

  static async start(wanted: Discovery, log: Logger): Promise<NetworkWatch> {
    const watch = new NetworkWatch(wanted, log);
    // A base station that is switched off must not stop the bridge.
    await watch.#resolvePeers((peer, error) =>
      log.warn(`left out the static peer ${peer} until its name is known: ${messageOf(error)}`),
    );
    if (!wanted.loopbackOnly) {
      void watch.#every(LOOK_MS, () => watch.#lookForAddresses());
      void watch.#every(LOOKUP_AGAIN_MS, () => watch.#resolvePeers());
    }
    return watch;
  }

  private constructor(wanted: Discovery, log: Logger) {
    this.discovery = { ...wanted, peers: [] };
    this.#unresolved = new Set(wanted.peers);
    this.#log = log;
  }

  stop(): void {
    this.#stopped = true;
  }

  async #every(periodMs: number, look: () => void | Promise<void>): Promise<void> {
    while (!(await sleep(periodMs, undefined, { ref: false }).then(() => this.#stopped))) await look();
  }

  #lookForAddresses(): void {
    for (const address of ownAddresses()) {
      if (this.#addresses.has(address)) continue;
      this.#addresses.add(address);
      this.#log.info(`this computer has a new address, ${address}`);
      this.discovery = { ...this.discovery };
    }
  }

  async #resolvePeers(onFailure?: (peer: string, error: unknown) => void): Promise<void> {
    const resolve = async (peer: string): Promise<void> => {
      try {
        const { address } = await lookup(peer, { family: 4 });
        this.#unresolved.delete(peer);
        const { peers } = this.discovery;
        if (!peers.includes(address)) this.discovery = { ...this.discovery, peers: [...peers, address] };
      } catch (error) {
        onFailure?.(peer, error);
      }
    };
    await Promise.all([...this.#unresolved].map(resolve));
  }
}

function ownAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((addresses = []) =>
      addresses.filter(({ family }) => family === 'IPv4').map(({ address }) => address),
    );
  } catch {
    // The call fails where netlink sockets are forbidden, as in some sandboxes.
    return [];
  }
}
