import { maxCommandAgeMs } from '@swervebus/config';
import { at, clockAddress, topics } from '@swervebus/messages';
import type { Context } from '../actor/actor.ts';
import type { DelayMeter } from './delay-meter.ts';

/** The probe period while a source's commands look late. The fastest slew moves a clock by 5 ms in this time. */
const PROBE_MS = 50;
/** The probe period while a source is silent, or has never answered. */
const SLOW_PROBE_MS = 500;
/** After this many probes with no answer, a source is taken to be gone, or not to know of probes. */
const MAX_UNANSWERED = 10;
/** If a source's clock gains more than this, it is running fast. Less could be one unusually quick message. */
const GAIN_MS = 10;
const MAX_SOURCES = 64;

interface Source {
  heardAt: number;
  probedAt: number;
  /** The send times of the newest unanswered probes. A probe's send time is also its id. */
  unanswered: number[];
  hasAnswered: boolean;
}

/** Answers clock probes for this source, and for the senders that it relays (their names start with its name). */
export function answerClockProbes(context: Context, ownSource: () => string): void {
  context.watch(
    at(topics.clockProbe, clockAddress(ownSource())),
    ({ source, id, reply_to }, { retained }) => {
      if (retained || !source.startsWith(ownSource())) return;
      context.publish(at(topics.clockAnswer, reply_to), { source, id, t: context.now() });
    },
  );
}

/**
 * Keeps a DelayMeter accurate while clocks slew. From commands alone, a slow clock looks the same as a growing queue.
 * So this asks a sender for its time whenever its commands start to look late, and while the sender is silent.
 */
export class ClockProber {
  readonly #context: Context;
  readonly #delays: DelayMeter;
  readonly #address: string;
  readonly #sources = new Map<string, Source>();

  constructor(context: Context, delays: DelayMeter, ownSource: string) {
    this.#context = context;
    this.#delays = delays;
    this.#address = clockAddress(ownSource);
    context.watch(at(topics.clockAnswer, this.#address), ({ source, id, t }) =>
      this.#onAnswer(source, id, t),
    );
    context.every(SLOW_PROBE_MS, () => this.#probeTheSilent());
  }

  /** Call it with each command or request that has a `meta.t`. */
  heard(name: string, delayMs: number): void {
    const now = this.#context.now();
    const source = this.#sources.get(name) ?? this.#add(name);
    source.heardAt = now;
    // Probe at half the age limit, so that the answer arrives before any command is dropped as late.
    const looksLate = delayMs > maxCommandAgeMs(this.#context.config) / 2;
    if (!looksLate && (source.hasAnswered || this.#delays.gainedMs(name) < GAIN_MS)) return;
    if (now - source.probedAt >= (ignoresProbes(source) ? SLOW_PROBE_MS : PROBE_MS))
      this.#probe(name, source);
  }

  /** What to tell a sender whose command was late, if the fault may be its own. */
  adviceFor(name: string): string | undefined {
    const source = this.#sources.get(name);
    if (!source || !ignoresProbes(source)) return undefined;
    const topic = at(topics.clockProbe, clockAddress(name)).name;
    return `If the link is quick, a clock has slewed: the sender must answer ${topic}, or start again with a new meta.source (see docs/radio.md)`;
  }

  #add(name: string): Source {
    if (this.#sources.size >= MAX_SOURCES) {
      const [quietest] = [...this.#sources].reduce((a, b) => (a[1].heardAt <= b[1].heardAt ? a : b));
      this.#sources.delete(quietest);
    }
    const source: Source = { heardAt: 0, probedAt: -Infinity, unanswered: [], hasAnswered: false };
    this.#sources.set(name, source);
    return source;
  }

  #probeTheSilent(): void {
    for (const [name, source] of this.#sources) {
      const isSilent = this.#context.now() - source.heardAt >= SLOW_PROBE_MS;
      if (isSilent && source.unanswered.length < MAX_UNANSWERED) this.#probe(name, source);
    }
  }

  #probe(name: string, source: Source): void {
    if (this.#context.role() !== 'active') return;
    const id = this.#context.now();
    source.probedAt = id;
    source.unanswered = [...source.unanswered, id].slice(-MAX_UNANSWERED);
    const topic = at(topics.clockProbe, clockAddress(name));
    this.#context.publish(topic, { source: name, id, reply_to: this.#address });
  }

  #onAnswer(name: string, id: number, theirTime: number): void {
    const source = this.#sources.get(name);
    if (!source) return;
    source.hasAnswered = true;
    if (!source.unanswered.includes(id)) return;
    source.unanswered = source.unanswered.filter((other) => other > id);
    this.#delays.renew(name, id, theirTime, this.#context.now());
  }
}

function ignoresProbes({ hasAnswered, unanswered }: Source): boolean {
  return !hasAnswered && unanswered.length >= MAX_UNANSWERED;
}
