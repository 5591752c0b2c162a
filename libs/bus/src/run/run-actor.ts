import { join } from 'node:path';
import { compiled, topics } from '@swervebus/messages';
import type { Actor, Diagnosis } from '../actor/actor.ts';
import { systemClock } from '../time/clock.ts';
import type { Environment } from './environment.ts';
import { markHealth, summarise, toStatus } from '../actor/health.ts';
import { ActorContext, standbyGroupOf } from '../actor/actor-context.ts';
import { sleepDetector } from '../connection/identity.ts';
import { createLogger } from '../log.ts';
import { scheduling } from './scheduling.ts';
import type { Running } from './service.ts';
import { ServiceTransport } from '../connection/service-transport.ts';
import { FileStore } from '../storage/store.ts';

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
  const transport = new ServiceTransport({
    actor,
    environment,
    log,
    onMessage: (name, payload, retained) => context.deliver(name, payload, retained),
    onJoined: () => onJoined(),
  });
  const context = new ActorContext(actor, {
    config,
    log,
    clock: systemClock,
    transport: transport,
    store: new FileStore(stateFile, log),
  });

  // Compile the schemas now, so that the first command does not wait for that.
  for (const { kind, schema } of [...actor.reads, ...actor.writes]) if (kind === 'command') compiled(schema);

  context.answerClockProbes();
  context.probeClocks();
  try {
    actor.start(context);
  } catch (error) {
    void context.stop();
    throw error;
  }

  const measure = meter(context, transport);
  const hasSlept = sleepDetector();
  context.every(REPORT_MS, () => {
    if (hasSlept()) transport.renew();
    const all = context.diagnoses();
    const own = summarise([...all.filter(({ name }) => name === undefined), measure()]);
    // Only the active instance reports on devices.
    const devices = transport.role() === 'active' ? all.filter(({ name }) => name !== undefined) : [];
    const status = [{ ...own, hardwareId: transport.instance }, ...devices].map((each) =>
      toStatus(actor.name, each),
    );
    context.publish(topics.diagnostics, { header: { stamp: context.stamp() }, status });
    markHealth(environment.healthFile, transport.role() !== 'cut-off' && own.level !== 'error');
  });
  transport.open();

  return {
    ready,
    async stop() {
      await context.stop();
      await transport.close();
    },
  };
}

/** Returns a function that gives the runtime's own figures since it was last called. */
function meter(context: ActorContext, transport: ServiceTransport): () => Diagnosis {
  let last = { at: context.now(), ...context.counts };
  return () => {
    const now = { at: context.now(), ...context.counts };
    const rate = (key: 'received' | 'sent'): string =>
      (((now[key] - last[key]) * 1000) / (now.at - last.at)).toFixed(1);
    const values = {
      role: transport.role(),
      received_hz: rate('received'),
      sent_hz: rate('sent'),
      refused: context.refusals.total,
      event_loop_delay_ms: transport.takeWorstDelayMs().toFixed(1),
      priority: scheduling(),
      memory_mb: Math.round(process.memoryUsage.rss() / 2 ** 20),
    };
    last = now;
    return { level: 'ok', message: '', values };
  };
}
