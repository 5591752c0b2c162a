import { HOLD_PERIOD_MS, topics, type SetupMove } from '@swervebus/messages';
import type { Connection } from './connection.ts';
import type { Feed } from './feed.ts';

interface Held {
  readonly id: string;
  readonly press: string;
  readonly move: SetupMove;
  readonly prompt: number;
  readonly outages: number;
}

/** Repeats `setup/hold` while a button is down. When in doubt it releases, and only a new press moves again. */
export class HeldButton {
  readonly #connection: Connection;
  readonly #feed: Feed;
  #held?: Held;

  constructor(connection: Connection, feed: Feed) {
    this.#connection = connection;
    this.#feed = feed;
    for (const event of ['blur', 'pagehide']) addEventListener(event, () => this.release());
    document.addEventListener('visibilitychange', () => this.release());
    setInterval(() => this.#repeat(), HOLD_PERIOD_MS);
  }

  get id(): string | undefined {
    return this.#held?.id;
  }

  press(id: string, move: SetupMove, prompt: number): void {
    this.release();
    const press = Math.random().toString(36).slice(2);
    this.#held = { id, press, move, prompt, outages: this.#connection.outages };
    this.#repeat();
  }

  release(): void {
    if (this.#held) this.#connection.send(topics.setupHold, { press: this.#held.press });
    this.#held = undefined;
  }

  #repeat(): void {
    if (!this.#held) return;
    const { press, move, prompt, outages } = this.#held;
    const isSameQuestion = this.#feed.read(topics.setupState)?.message.prompt === prompt;
    if (isSameQuestion && this.#connection.live && this.#connection.outages === outages)
      this.#connection.send(topics.setupHold, { press, move });
    else this.release();
  }
}
