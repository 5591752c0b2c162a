import { join } from 'node:path';
import { compiled, topics } from '@swervebus/messages';
import type { Actor, Diagnosis } from './actor.ts';
import { systemClock } from './clock.ts';
import type { Environment } from './environment.ts';
import { markHealth, summarise, toStatus } from './health.ts';
import { Host, standbyGroupOf } from './host.ts';
import { sleepDetector } from './identity.ts';
import { createLogger } from './log.ts';
import { scheduling } from './scheduling.ts';
import type { Running } from './service.ts';
import { Session } from './session.ts';
import { FileStore } from './store.ts';

const REPORT_MS = 1000;

/** Runs an actor on the bus. It starts at once; it is ready when it has joined, however long the broker takes. */
export function runActor(actor: Actor, environment: Environment): Running {
  const { config, stateDir } = environment;
  const log = createLogger(actor.name);
  const stateFile = join(
    stateDir,
    encodeURIComponent(config.namespace),
    `${encodeURIComponent(standbyGroupOf(actor) ?? actor.name)}.json`,
  );

  let onJoined = (): void => {};
  const ready = new Promise<void>((resolve) => (onJoined = resolve));
  const session = new Session({
    actor,
    environment,
    log,
    onMessage: (name, payload, retained) => host.deliver(name, payload, retained),
    onJoined: () => onJoined(),
  });
  const host = new Host(actor, {
    config,
    log,
    clock: systemClock,
    transport: session,
    store: new FileStore(stateFile, log),
  });

  // Now, so that the first command does not wait for it.
  for (const { kind, schema } of [...actor.reads, ...actor.writes]) if (kind === 'command') compiled(schema);

  host.answerClockProbes();
  host.probeClocks();
  try {
    actor.start(host);
  } catch (error) {
    void host.stop();
    throw error;
  }

  const measure = meter(host, session);
  const hasSlept = sleepDetector();
  host.every(REPORT_MS, () => {
    if (hasSlept()) session.renew();
    const all = host.diagnoses();
    const own = summarise([...all.filter(({ name }) => name === undefined), measure()]);
    // Devices are the active instance's to report.
    const devices = session.role() === 'active' ? all.filter(({ name }) => name !== undefined) : [];
    const status = [{ ...own, hardwareId: session.instance }, ...devices].map((each) =>
      toStatus(actor.name, each),
    );
    host.publish(topics.diagnostics, { header: { stamp: host.stamp() }, status });
    markHealth(environment.healthFile, session.role() !== 'cut-off' && own.level !== 'error');
  });
  session.open();

  return {
    ready,
    async stop() {
      await host.stop();
      await session.close();
    },
  };
}

/** Returns a function that gives the runtime's own figures since it was last called. */
function meter(host: Host, session: Session): () => Diagnosis {
  let last = { at: host.now(), ...host.counts };
  return () => {
    const now = { at: host.now(), ...host.counts };
    const rate = (key: 'received' | 'sent'): string =>
      (((now[key] - last[key]) * 1000) / (now.at - last.at)).toFixed(1);
    const values = {
      role: session.role(),
      received_hz: rate('received'),
      sent_hz: rate('sent'),
      refused: host.refusals.total,
      event_loop_delay_ms: session.takeWorstDelayMs().toFixed(1),
      priority: scheduling(),
      memory_mb: Math.round(process.memoryUsage.rss() / 2 ** 20),
    };
    last = now;
    return { level: 'ok', message: '', values };
  };
}
