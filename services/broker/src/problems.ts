import { RateLimit, type Logger } from '@swervebus/bus';
import type { ClientSocket } from './client-socket.ts';

/** A refused client retries several times a second, so the same problem is logged only once in this time. */
const REPEAT_MS = 5000;

/** Logs what clients do wrong, at a rate that no client can raise. */
export class Problems {
  total = 0;
  last = '';
  readonly #log: Logger;
  readonly #rate = new RateLimit(100, 5);
  readonly #loggedAt = new Map<string, number>();

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Returns whether it was logged. */
  report(
    { address, session }: Pick<ClientSocket, 'address' | 'session'>,
    problem: string,
    clientId?: string,
  ): boolean {
    this.total++;
    this.last = problem;
    const now = performance.now();
    for (const [old, at] of this.#loggedAt) {
      if (now - at < REPEAT_MS) break;
      this.#loggedAt.delete(old);
    }
    const key = `${address} ${problem}`;
    if (this.#loggedAt.has(key) || !this.#rate.take(now)) return false;
    this.#loggedAt.set(key, now);
    const client = (clientId ?? session?.clientId)?.slice(0, 100);
    this.#log.warn(problem, { client, login: session?.rights.login?.username, address });
    return true;
  }
}
