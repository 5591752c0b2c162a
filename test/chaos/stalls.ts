// Evidence from the kernel, and not from the product, of whether the machine held things up.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { LIMITS_MS, type Finding, type Span, type TimedRule } from './checker.ts';

const PERIOD_MS = 10;
const NOTICEABLE_MS = 2;
const MEMORY_MS = 10_000;
/** /proc counts processor time in hundredths of a second. */
const CLOCK_TICK_MS = 10;
/** A command that waits this long is dropped on purpose, and the pad may then have to come to rest. */
const MAX_COMMAND_AGE_MS = 100;

export interface Stalls {
  /** How long the checker ran late. It is the pad, the radio and the wire, so that ends up in every figure. */
  readonly checkerMs: number;
  /** The longest that any one watched service was ready to run, and had no processor. */
  readonly starvedMs: number;
  /** For how long the checker or any watched service waited. The waits along a command's path add up. */
  readonly pathMs: number;
  /** Processor time that went to programs outside the campaign, during the whole episode. */
  readonly foreignMs: number;
}

/** Whether the machine's stalls were long enough to cause a missed deadline. They explain no other violation. */
export function explains({ checkerMs, starvedMs, foreignMs }: Stalls, finding: Finding): boolean {
  // The campaign's own load is part of the fault, so starving counts only as far as others took the time.
  return covers(Math.max(checkerMs, Math.min(starvedMs, foreignMs)), finding);
}

/** Whether a missed deadline was kept, once the time that the machine took from the command's path is taken off. */
export function isKeptNet({ checkerMs, pathMs, foreignMs }: Stalls, finding: Finding): boolean {
  // With no repeat to show that it can, a rover that never drove again has failed.
  if (finding.rule === 'recovery' && finding.ms === Infinity) return false;
  return covers(Math.max(checkerMs, Math.min(pathMs, foreignMs)), finding);
}

function covers(lostMs: number, { rule, ms, from, to }: Finding): boolean {
  if (ms === undefined) return false;
  const overMs = to - from - LIMITS_MS[rule as TimedRule];
  const dropped = rule === 'flow' || (rule === 'recovery' && ms === Infinity);
  return overMs > 0 && lostMs >= (dropped ? Math.min(overMs, MAX_COMMAND_AGE_MS) : overMs);
}

/** How much of `within` the waits cover. Time that several of them share counts once. */
export function coveredMs(waits: readonly Span[], within: Span): number {
  let [total, reached] = [0, within.from];
  for (const { from, to } of waits.toSorted((a, b) => a.from - b.from)) {
    const end = Math.min(to, within.to);
    total += Math.max(0, end - Math.max(from, reached));
    reached = Math.max(reached, end);
  }
  return total;
}

function fieldsOf(pid: number, file: string): number[] {
  try {
    // In `stat`, the program's name stands in brackets and may hold spaces.
    return readFileSync(`/proc/${pid}/${file}`, 'latin1')
      .replace(/^.*\) /, '')
      .split(' ')
      .map(Number);
  } catch {
    return [];
  }
}

/** Processor time, from an arbitrary start, that neither this process nor these children of it have had. */
export function foreignCpuMs(children: readonly number[]): number {
  const busyMs = cpus().reduce((sum, { times }) => sum + performance.now() - times.idle, 0);
  // User and system time: a process's own, and that of its children that have ended.
  const ticks = [process.pid, ...children].flatMap((pid) => fieldsOf(pid, 'stat').slice(11, 15));
  return busyMs - ticks.reduce((sum, each) => sum + each, 0) * CLOCK_TICK_MS;
}

/** Notes when this process ran late, and when the given ones waited for a processor. */
export class StallMeter {
  readonly #waits = new Map<number, Span[]>();
  readonly #waitedMs = new Map<number, number>();
  readonly #timer: NodeJS.Timeout;

  constructor(watched: () => readonly number[]) {
    let due = performance.now() + PERIOD_MS;
    this.#timer = setInterval(() => {
      const now = performance.now();
      if (now - due > NOTICEABLE_MS) this.#note(process.pid, now - due, now);
      due = now + PERIOD_MS;
      for (const pid of watched()) {
        const [, waitedNs] = fieldsOf(pid, 'schedstat');
        if (waitedNs === undefined) continue;
        // The kernel adds a wait to this total when the wait ends.
        this.#note(pid, waitedNs / 1e6 - (this.#waitedMs.get(pid) ?? waitedNs / 1e6), now);
        this.#waitedMs.set(pid, waitedNs / 1e6);
      }
    }, PERIOD_MS);
  }

  during({ from, to }: Span): Omit<Stalls, 'foreignMs'> {
    const overlap = (wait: Span) => Math.max(0, Math.min(to, wait.to) - Math.max(from, wait.from));
    const total = (pid: number) => this.#waits.get(pid)?.reduce((sum, wait) => sum + overlap(wait), 0) ?? 0;
    const others = [...this.#waits.keys()].filter((pid) => pid !== process.pid);
    return {
      checkerMs: total(process.pid),
      starvedMs: Math.max(0, ...others.map(total)),
      pathMs: coveredMs([...this.#waits.values()].flat(), { from, to }),
    };
  }

  /** Keeps the last seconds: an episode's first frames answer commands from the one before. */
  forgetOld(): void {
    const since = performance.now() - MEMORY_MS;
    for (const [pid, waits] of this.#waits)
      this.#waits.set(
        pid,
        waits.filter(({ to }) => to > since),
      );
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #note(pid: number, ms: number, to: number): void {
    if (!this.#waits.has(pid)) this.#waits.set(pid, []);
    if (ms > 0) this.#waits.get(pid)!.push({ from: to - ms, to });
  }
}
