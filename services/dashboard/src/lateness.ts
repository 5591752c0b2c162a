import { DELAYED, type Context } from '@swervebus/bus';
import { findTopic, STICKS_AT_REST, topics, wheelTopics, type ros } from '@swervebus/messages';

/** Commands that were dropped as late. */
export interface Lateness {
  /** `link` for commands that people send, which may cross a radio; `late` for those between the rover's services. */
  readonly cause: 'link' | 'late';
  readonly text: string;
  readonly at: number;
}

/** A run of late commands is reported once a second. */
export const LATE_MS = 2500;
/** The topics that carry messages even while the pad is at rest. */
const PAD_PATH = new Set(
  [topics.swerve, topics.joy, topics.canMsg, ...Object.values(wheelTopics)].map(({ name }) => name),
);
const BUSY = "is the rover's computer too busy?";

/** Returns a function that gives the newest drop of a late command, by a service or by the broker. */
export function watchLateness(
  context: Context<(typeof topics)['errors' | 'diagnostics' | 'swerve' | 'cmdVel'], never>,
): () => Lateness | undefined {
  let newest: Lateness | undefined;
  let brokerRefusals: string | undefined;

  const heardAt = { rest: -Infinity, motion: -Infinity };
  // Ignore late commands while at rest: dropping a zero changes nothing, and reporting it would hide other causes.
  const isAtRest = (): boolean =>
    context.now() - heardAt.rest < LATE_MS && context.now() - heardAt.motion > LATE_MS;

  context.watch(topics.swerve, ({ data }) => {
    heardAt[data.every((value, index) => value === STICKS_AT_REST[index]) ? 'rest' : 'motion'] =
      context.now();
  });
  context.watch(topics.cmdVel, () => void (heardAt.motion = context.now()));
  context.watch(topics.errors, ({ service, topic, cause }) => {
    const name = topic.slice(context.config.namespace.length + 1);
    const { kind = 'command', writers = ['operator'] } = findTopic(name) ?? {};
    if (kind !== 'command' || !isLate(cause) || (isAtRest() && PAD_PATH.has(name))) return;
    const dropped = `${service} drops ${name} as late`;
    const detail = cause.replace(/^stale: /, '');
    newest =
      writers.includes('operator') && cause.startsWith(DELAYED)
        ? { cause: 'link', text: `the link is too slow, and ${dropped}: ${detail}`, at: context.now() }
        : { cause: 'late', text: `${dropped}: ${detail}; ${BUSY}`, at: context.now() };
  });
  context.watch(topics.diagnostics, ({ status }) => {
    const broker = status.find(({ name }) => name === 'broker');
    if (!broker) return;
    const refusals = valueOf(broker, 'refused');
    const rose = brokerRefusals !== undefined && refusals !== brokerRefusals;
    brokerRefusals = refusals;
    if (rose && !isAtRest() && valueOf(broker, 'last_refusal')?.endsWith('that had waited'))
      newest = { cause: 'late', text: `the broker drops commands as late; ${BUSY}`, at: context.now() };
  });
  return () => newest;
}

export function isLate(cause: string): boolean {
  return cause.startsWith('stale: ');
}

function valueOf({ values }: ros.DiagnosticStatus, name: string): string | undefined {
  return values.find(({ key }) => key === name)?.value;
}
