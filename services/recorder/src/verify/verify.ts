import { OfflineBus, VirtualClock, type Actor } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import type { Topic } from '@swervebus/messages';
import type { Entry } from '../format.ts';
import type { Recording } from '../reader.ts';
import { Comparison, type Difference } from './comparison.ts';
import { Signals, steadyStamp } from './signals.ts';

export interface Verdict {
  /** The actors that were running during the recording, and so were checked. */
  readonly services: readonly string[];
  readonly seconds: number;
  readonly compared: number;
  readonly differences: readonly Difference[];
}

/** A ramp or a time-out that began before the recording has run its course by then. */
const SETTLING_MS = 1000;

/** Feeds each actor the recorded inputs on the recorded clock, and compares its output with what was recorded. */
export async function verify(
  recording: Recording,
  actors: readonly Actor[],
  config: Config,
): Promise<Verdict> {
  const comparison = new Comparison(SETTLING_MS);
  const recorded = new Signals(config);
  const replayed = new Signals(config);
  const running: Actor[] = [];
  /** Retained messages so far, for an actor that starts later. */
  const retained = new Map<string, Entry>();
  let replay: { bus: OfflineBus; start: number } | undefined;

  const startActor = (bus: OfflineBus, actor: Actor): void => {
    running.push(actor);
    bus.add(actor, {
      divert(name, payload) {
        const topic = outputOf(actor, name);
        if (topic) comparison.add('replayed', replayed.of(topic, name, payload), bus.clock.now());
      },
    });
    for (const { name, payload } of retained.values()) bus.deliver(name, payload, true);
  };

  for await (const entry of recording.entries()) {
    const { name, payload } = entry;
    replay ??= { bus: new OfflineBus(config, new VirtualClock(entry.at)), start: entry.at };
    const { bus, start } = replay;
    bus.clock.advanceTo(entry.at - start);
    const stamp = steadyStamp(name, payload);
    if (stamp !== undefined) comparison.stalls.hear(name, stamp, bus.clock.now());

    const newcomer = actors.find((actor) => !running.includes(actor) && announces(entry, actor));
    if (newcomer) startActor(bus, newcomer);
    if (entry.retained) retained.set(name, entry);

    for (const actor of running) {
      const topic = outputOf(actor, name);
      if (topic && isFrom(actor, topic, payload))
        comparison.add('recorded', recorded.of(topic, name, payload), bus.clock.now());
    }
    bus.deliver(name, payload, entry.retained);
  }

  const endMs = replay?.bus.clock.now() ?? 0;
  comparison.judgeUpTo(endMs);
  const { compared, differences } = comparison;
  return { services: running.map(({ name }) => name), seconds: endMs / 1000, compared, differences };
}

function announces({ name, payload }: Entry, actor: Actor): boolean {
  return name.startsWith(`status/${actor.name}/`) && Buffer.from(payload).includes('"online":true');
}

function outputOf({ writes }: Actor, name: string): Topic | undefined {
  return writes.find(({ pattern }) => pattern === name);
}

/** People and other services write on command topics too. */
function isFrom(actor: Actor, topic: Topic, payload: Uint8Array): boolean {
  return topic.kind !== 'command' || Buffer.from(payload).includes(`"source":"${actor.name}@`);
}
