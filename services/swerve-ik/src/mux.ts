import type { Config } from '@swervebus/config';
import { topics } from '@swervebus/messages';

export interface Input {
  readonly name: string;
  readonly topic: string;
  readonly priority: number;
  readonly timeoutMs: number;
}

interface Claim {
  readonly until: number;
  readonly atRest: boolean;
}

function inputsOf(entries: Config['mux']['topics']): Input[] {
  return Object.entries(entries).map(([name, { topic, priority, timeout }]) => {
    return { name, topic: topic.replace(/^\//, ''), priority, timeoutMs: timeout * 1000 };
  });
}

/** Decides which input may drive, as twist_mux does. The Arbiter chooses between senders on the same topic. */
export class Mux {
  readonly sticks: Input;
  readonly twists: readonly Input[];
  readonly locks: readonly Input[];
  readonly #claims = new Map<Input, Claim>();
  readonly #engaged: Set<Input>;

  constructor({ mux, safety }: Config) {
    const input = (name: string, priority: number, timeoutMs: number): Input => ({
      name,
      topic: name,
      priority,
      timeoutMs,
    });
    const listed = inputsOf(mux.topics);
    const cmdVel = input(topics.cmdVel.name, mux.cmd_vel_priority, safety.cmd_vel_timeout_ms);
    this.sticks = input(topics.swerve.name, mux.stick_priority, safety.command_timeout_ms);
    this.twists = listed.some(({ topic }) => topic === cmdVel.topic) ? listed : [...listed, cmdVel];
    this.locks = inputsOf(mux.locks);
    // A lock with a time-out starts engaged, since it has not been heard from yet.
    this.#engaged = new Set(this.locks.filter(({ timeoutMs }) => timeoutMs > 0));
  }

  /** Notes that an input wants control until a time. */
  claim(input: Input, until: number, atRest: boolean): void {
    this.#claims.set(input, { until, atRest });
  }

  setLock(lock: Input, engaged: boolean): void {
    if (engaged) this.#engaged.add(lock);
    else this.#engaged.delete(lock);
  }

  engagedLocks(): Input[] {
    return this.locks.filter((lock) => this.#engaged.has(lock));
  }

  /** The engaged lock that shuts an input out, if one does. */
  lockOn(input: Input): Input | undefined {
    return this.engagedLocks().find(({ priority }) => priority > input.priority);
  }

  /**
   * The highest priority wins. On a tie, an input that asks for motion beats one at rest; then the first listed wins.
   */
  winner(now: number): Input | undefined {
    let best: { input: Input; rank: number } | undefined;
    for (const input of [this.sticks, ...this.twists]) {
      const claim = this.#claims.get(input);
      if (!claim || now >= claim.until || this.lockOn(input)) continue;
      const rank = input.priority + (claim.atRest ? 0 : 0.5);
      if (!best || rank > best.rank) best = { input, rank };
    }
    return best?.input;
  }
}
