import { LET_GO, type Context } from '@swervebus/bus';
import { wheelsOf } from '@swervebus/config';
import { findTopic, topics, wheelTopics, type PadStatus } from '@swervebus/messages';
import { isLate, LATE_MS, watchLateness, type Lateness } from './lateness.ts';
import type { Facts, ServiceState } from './summary.ts';

export const OBSERVED = [
  topics.safetyState,
  topics.presence,
  topics.diagnostics,
  topics.padState,
  topics.driveState,
  topics.errors,
  topics.swerve,
  topics.cmdVel,
  ...Object.values(wheelTopics),
] as const;

/** Services and pads report every second; this is three missed reports. */
const SILENT_MS = 3500;
/** How long a refusal is shown: long enough to send a message by hand, see nothing move, and check the page. */
const REFUSAL_MS = 6000;
/** A pad on a network reports four times a second. */
const REMOTE_SILENT_MS = 900;
const MAX_ENTRIES = 256;

interface Instance {
  readonly service: string;
  readonly online: boolean;
  /** Undefined for a replacement service that sends no diagnostics. Its announced status is trusted. */
  reportedAt?: number;
}

/** Listens to the bus, and returns a function that gives what is known right now. */
export function observe(context: Context<(typeof OBSERVED)[number], never>): () => Facts {
  const { config } = context;
  const instances = new Map<string, Instance>();
  const pads = new Map<string, PadStatus & { at: number }>();
  const erpm = new Map<string, { value: number; at: number }>();
  const driveNames = wheelsOf(config).map(({ drive }) => `vesc/${drive.id}`);
  const known: Pick<Facts, 'safety' | 'drive'> = {};
  let commanded = { since: -Infinity, at: -Infinity };
  const lateness = watchLateness(context);
  /** The last time that late commands broke off a drive, which then went on. */
  let interruption: Lateness | undefined;
  let refusal = { text: '', at: -Infinity };

  const remember = <Value>(map: Map<string, Value>, key: string, value: Value): void => {
    map.delete(key);
    map.set(key, value);
    if (map.size > MAX_ENTRIES) map.delete([...map.keys()][0] ?? '');
  };
  const isRecent = (at: number, ms: number): boolean => context.now() - at < ms;

  context.watch(topics.safetyState, (safety) => {
    known.safety = safety;
  });
  context.watch(topics.driveState, (drive) => {
    known.drive = drive;
  });
  context.watch(topics.presence, ({ online }, { params: [service = '', instance = ''] }) => {
    remember(instances, `${service} ${instance}`, { service, online });
  });
  context.watch(topics.padState, (pad, { name }) => remember(pads, name, { ...pad, at: context.now() }));
  context.watch(topics.diagnostics, ({ status }) => {
    for (const { name, hardware_id, values } of status) {
      const instance = instances.get(`${name} ${hardware_id}`);
      if (instance) instance.reportedAt = context.now();
      const reading = values.find(({ key }) => key === 'erpm');
      if (reading && driveNames.includes(name))
        erpm.set(name, { value: Number(reading.value), at: context.now() });
    }
  });
  context.watch(topics.errors, ({ service, topic, field, cause }) => {
    const name = topic.slice(config.namespace.length + 1);
    if (findTopic(name)?.kind !== 'command' || cause.startsWith('stopped:') || cause.startsWith(LET_GO))
      return;
    if (isLate(cause)) return;
    refusal = { text: `${service} refuses ${name}: ${field && `${field}: `}${cause}`, at: context.now() };
  });

  for (const topic of Object.values(wheelTopics)) {
    context.watch(topic, ({ data: [speed] }) => {
      if (speed === 0) return;
      const now = context.now();
      const goesOn = isRecent(commanded.at, config.safety.command_timeout_ms);
      const late = lateness();
      if (!goesOn && late && late.at > commanded.at && isRecent(commanded.at, LATE_MS)) interruption = late;
      commanded = { since: goesOn ? commanded.since : now, at: now };
    });
  }

  const stateOf = (service: string): ServiceState => {
    const online = [...instances.values()].filter((each) => each.service === service && each.online);
    if (online.length === 0) return 'down';
    return online.some(({ reportedAt }) => reportedAt === undefined || isRecent(reportedAt, SILENT_MS))
      ? 'up'
      : 'frozen';
  };

  return () => {
    const livePads = [...pads.values()].filter(({ at, link }) =>
      isRecent(at, link ? REMOTE_SILENT_MS : SILENT_MS),
    );
    const newestPad = [...pads.values()].findLast(({ state }) => state !== 'none');
    const late = lateness();
    const speeds = [...erpm.values()].filter(({ at }) => isRecent(at, SILENT_MS));
    return {
      ...known,
      stateOf,
      pad: livePads.findLast(({ state }) => state !== 'none') ?? livePads.at(-1),
      padOutOfReach: newestPad?.link !== undefined && livePads.every(({ state }) => state === 'none'),
      late: late && isRecent(late.at, LATE_MS) && late.at > commanded.at ? late : undefined,
      interruption: interruption && isRecent(interruption.at, REFUSAL_MS) ? interruption : undefined,
      commandedForMs: isRecent(commanded.at, config.safety.command_timeout_ms)
        ? context.now() - commanded.since
        : undefined,
      wheelsStill: speeds.length > 0 && speeds.every(({ value }) => value === 0),
      refusal: isRecent(refusal.at, REFUSAL_MS) && refusal.at >= commanded.since ? refusal.text : undefined,
    };
  };
}
