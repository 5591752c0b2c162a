import type { Environment } from './environment.ts';
import { createLogger } from '../log.ts';

export interface Running {
  /** Resolves when the service has started doing its job. */
  readonly ready: Promise<void>;
  stop(): Promise<void>;
}

/** What `swervebus run <name>` starts. Each service's index.ts exports one as `service`. */
export interface Service {
  /** Flags beside `--config`, each taking a value, with a line of help. */
  readonly flags?: Readonly<Record<string, string>>;
  /** Flags that take no value, likewise. */
  readonly switches?: Readonly<Record<string, string>>;
  /** Each flag comes with every value that it was given, in order. A switch that was given has `['true']`. */
  start(
    environment: Environment,
    flags: Readonly<Record<string, readonly string[] | undefined>>,
  ): Running | Promise<Running>;
}

/**
 * Resolves at the first SIGTERM, SIGINT or SIGHUP. Another signal, a second or more later, ends the process as usual.
 */
export function untilSignal(): Promise<NodeJS.Signals> {
  const signals: NodeJS.Signals[] = ['SIGTERM', 'SIGINT', 'SIGHUP'];
  return new Promise((resolve) => {
    const onSignal = (signal: NodeJS.Signals): void => {
      // npm forwards the Ctrl-C that the terminal has already sent here, so ignore further signals for a second.
      setTimeout(() => signals.forEach((each) => process.off(each, onSignal)), 1000).unref();
      resolve(signal);
    };
    for (const signal of signals) process.on(signal, onSignal);
  });
}

/** Keeps a service running until the process is told to end, and then stops it cleanly. */
export async function runUntilSignal(name: string, start: () => Running | Promise<Running>): Promise<void> {
  const log = createLogger(name);
  const signalled = untilSignal();
  const running = await start();
  const signalledOnceReady = running.ready.then(() => {
    log.info('ready');
    return signalled;
  });
  const signal = await Promise.race([signalled, signalledOnceReady]);
  log.info(`stopping on ${signal}`);
  await running.stop();
}
