import { markHealth, scheduling, toStatus, type Environment } from '@swervebus/bus';
import { at, topics } from '@swervebus/messages';
import type { ClientSocket, Traffic } from './client-socket.ts';
import type { Dispatcher } from './dispatcher.ts';
import type { Problems } from './problems.ts';
import type { Retained } from './retained.ts';

const REPORT_MS = 1000;
/** A bus has one broker, and its presence goes with it. */
const INSTANCE = 'embedded';

export interface StatusParts {
  readonly environment: Environment;
  readonly dispatcher: Dispatcher;
  readonly retained: Retained;
  readonly problems: Problems;
  readonly connections: ReadonlySet<ClientSocket>;
  readonly traffic: Traffic;
}

export interface Status {
  noteDelay(ms: number): void;
  stop(): void;
}

/** Gives the broker what the runtime gives a service: presence, diagnostics and the health file. */
export function reportStatus({
  environment,
  dispatcher,
  retained,
  problems,
  connections,
}: StatusParts): Status {
  const presence = at(topics.presence, 'broker', INSTANCE);
  const count = (): Record<'at' | 'received' | 'sent', number> => ({
    at: performance.now(),
    received: dispatcher.received,
    sent: dispatcher.router.sent,
  });
  let last = count();
  let worstDelayMs = 0;

  const report = (): void => {
    const now = count();
    const rate = (key: 'received' | 'sent'): string =>
      (((now[key] - last[key]) * 1000) / (now.at - last.at)).toFixed(1);
    const values = {
      priority: scheduling(),
      role: 'active',
      received_hz: rate('received'),
      sent_hz: rate('sent'),
      refused: problems.total,
      last_refusal: problems.last || undefined,
      clients: connections.size,
      retained: retained.count,
      event_loop_delay_ms: worstDelayMs.toFixed(1),
      memory_mb: Math.round(process.memoryUsage.rss() / 2 ** 20),
    };
    last = now;
    worstDelayMs = 0;
    const wall = Date.now();
    dispatcher.announce(topics.diagnostics, {
      header: { stamp: { sec: Math.floor(wall / 1000), nanosec: (wall % 1000) * 1e6 } },
      status: [toStatus('broker', { level: 'ok', message: 'running', hardwareId: INSTANCE, values })],
    });
    markHealth(environment.healthFile, true);
  };

  dispatcher.announce(presence, { online: true, active: true });
  const timer = setInterval(report, REPORT_MS);
  return {
    noteDelay: (ms) => void (worstDelayMs = Math.max(worstDelayMs, ms)),
    stop() {
      clearInterval(timer);
      dispatcher.announce(presence, { online: false, reason: 'stopped' });
    },
  };
}
