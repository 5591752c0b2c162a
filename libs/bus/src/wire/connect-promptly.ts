import { connect, type Socket, type TcpNetConnectOpts } from 'node:net';

const ATTEMPT_EVERY_MS = 200;
const GIVE_UP_MS = 3000;

/**
 * Opens a TCP connection as soon as the network lets it. TCP waits a second or more before it repeats a lost SYN,
 * so further attempts start beside the first, and the first to connect is kept.
 */
export function connectPromptly(options: TcpNetConnectOpts, signal?: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const attempts = new Set<Socket>();
    let next: NodeJS.Timeout | undefined;
    let deadline: NodeJS.Timeout | undefined;

    const finish = (outcome: Socket | Error): void => {
      clearTimeout(next);
      clearTimeout(deadline);
      signal?.removeEventListener('abort', onAbort);
      for (const socket of attempts) if (socket !== outcome) socket.destroy();
      if (outcome instanceof Error) reject(outcome);
      else resolve(outcome);
    };
    const onAbort = (): void => finish(new Error('closed'));
    const attempt = (): void => {
      const socket = connect(options);
      attempts.add(socket);
      socket.on('error', finish).once('connect', () => finish(socket));
      // Start the next attempt only after the host name is resolved, so that slow look-ups do not pile up.
      socket.once('connectionAttempt', () => {
        next = setTimeout(attempt, ATTEMPT_EVERY_MS);
        deadline ??= setTimeout(() => finish(new Error(`no answer in ${GIVE_UP_MS / 1000} s`)), GIVE_UP_MS);
      });
    };

    signal?.addEventListener('abort', onAbort);
    attempt();
  });
}
