import { STICKS_AT_REST, topics } from '@swervebus/messages';
import type { Connection } from './connection.ts';
import type { Feed } from './feed.ts';

/** Each −1…1. `turn` is clockwise. */
export interface Wish {
  readonly forward: number;
  readonly right: number;
  readonly turn: number;
}

const REST: Wish = { forward: 0, right: 0, turn: 0 };
const PERIOD_MS = 50;
const DEAD_ZONE = 0.1;

/** By position on the keyboard, so they fall under the same fingers in every layout. */
const KEYS: Readonly<Record<string, Partial<Wish>>> = {
  KeyW: { forward: 1 },
  ArrowUp: { forward: 1 },
  KeyS: { forward: -1 },
  ArrowDown: { forward: -1 },
  KeyA: { right: -1 },
  KeyD: { right: 1 },
  KeyQ: { turn: -1 },
  ArrowLeft: { turn: -1 },
  KeyE: { turn: 1 },
  ArrowRight: { turn: 1 },
};

/** The Gamepad API's standard layout. */
const PAD = { leftY: 1, rightX: 2, b: 1, leftTrigger: 6, rightTrigger: 7 } as const;

const isRest = ({ forward, right, turn }: Wish): boolean => forward === 0 && right === 0 && turn === 0;

/**
 * Turns keys, touches and the browser's pad into `swerve` commands. Forgets held inputs whenever driving is blocked.
 */
export class Controls {
  /** Scales everything. */
  speed: number = 0.5;
  wish: Wish = REST;
  /** A pad drives only once it has been seen at rest. */
  pad: 'none' | 'unmapped' | 'not at rest' | 'ready' = 'none';
  /** What is held down, by key code or pointer. */
  readonly #held = new Map<string, Partial<Wish>>();
  readonly #connection: Connection;
  readonly #feed: Feed;
  readonly #drives: boolean;
  #padEstopHeld = false;
  #outages = 0;

  /** With `drives` false, only the e-stop works. */
  constructor(connection: Connection, feed: Feed, drives: boolean) {
    this.#drives = drives;
    this.#connection = connection;
    this.#feed = feed;
    addEventListener('keydown', (event) => this.#onKeyDown(event));
    addEventListener('keyup', ({ code }) => this.release(code));
    for (const event of ['blur', 'pagehide', 'contextmenu']) addEventListener(event, () => this.#letGo());
    document.addEventListener('visibilitychange', () => this.#letGo());
    setInterval(() => this.#update(), PERIOD_MS);
  }

  press(input: string, wish: Partial<Wish>): void {
    // Handle an earlier outage first, so that it does not clear this new press.
    if (this.#outages !== this.#connection.outages) this.#update();
    this.#held.set(input, wish);
    this.#update();
  }

  /** Moves an input that is still held. It goes out with the next period. */
  move(input: string, wish: Partial<Wish>): void {
    if (this.#held.has(input)) this.#held.set(input, wish);
  }

  release(input: string): void {
    if (this.#held.delete(input)) this.#update();
  }

  estop(): void {
    this.#connection.latchEstop();
    this.#letGo();
  }

  #onKeyDown(event: KeyboardEvent): void {
    const { code, target, repeat, ctrlKey, metaKey, altKey } = event;
    // Space still triggers the e-stop in a number field, since numbers contain no spaces.
    const isTyping = target instanceof HTMLInputElement && target.type !== 'range';
    if (isTyping && !(target.type === 'number' && code === 'Space')) return;
    // With a shortcut's modifier down, the browser may never report a key's release.
    if (ctrlKey || metaKey || altKey) return this.#letGo();
    const wish = this.#drives ? KEYS[code] : undefined;
    if (!wish && code !== 'Space') return;
    event.preventDefault();
    if (repeat) return;
    if (wish) this.press(code, wish);
    else this.estop();
  }

  #letGo(): void {
    this.#held.clear();
    if (this.pad === 'ready') this.pad = 'not at rest';
    this.#send(REST);
  }

  #update(): void {
    const padWish = this.#readPad();
    const { mayWrite, outages } = this.#connection;
    const live = this.#connection.live && outages === this.#outages;
    this.#outages = outages;
    const estop = this.#feed.read(topics.safetyState)?.message.estop ?? false;
    if (!this.#drives || !live || !mayWrite || estop || document.hidden || !document.hasFocus())
      return this.#letGo();
    if (this.pad === 'not at rest' && isRest(padWish)) this.pad = 'ready';

    const wishes = [...this.#held.values(), this.pad === 'ready' ? padWish : REST];
    const total = (axis: keyof Wish): number =>
      Math.max(
        -1,
        Math.min(
          1,
          wishes.reduce((sum, wish) => sum + (wish[axis] ?? 0), 0),
        ),
      );
    this.#send({ forward: total('forward'), right: total('right'), turn: total('turn') });
  }

  #readPad(): Wish {
    // Some browsers offer the Gamepad API only to pages on localhost or HTTPS.
    const pads = navigator.getGamepads?.().filter((pad) => pad?.connected) ?? [];
    const pad = pads.find((each) => each?.mapping === 'standard');
    if (!pad) {
      this.pad = pads.length > 0 ? 'unmapped' : 'none';
      return REST;
    }
    if (this.pad !== 'ready') this.pad = 'not at rest';
    const estopHeld = pad.buttons[PAD.b]?.pressed ?? false;
    if (estopHeld && !this.#padEstopHeld) this.estop();
    this.#padEstopHeld = estopHeld;

    const live = (value = 0): number => (Math.abs(value) < DEAD_ZONE ? 0 : value);
    return {
      forward: -live(pad.axes[PAD.leftY]),
      right: live(pad.axes[PAD.rightX]),
      turn: live(pad.buttons[PAD.rightTrigger]?.value) - live(pad.buttons[PAD.leftTrigger]?.value),
    };
  }

  /** At rest, sends one message and then nothing, so that an idle page does not compete with other senders. */
  #send(wish: Wish): void {
    const wasAtRest = isRest(this.wish);
    this.wish = wish;
    if (isRest(wish)) {
      if (!wasAtRest) this.#connection.send(topics.swerve, { data: [...STICKS_AT_REST] });
      return;
    }
    const { forward, right, turn } = wish;
    const trigger = (pull: number): number => Math.max(0, pull) * this.speed * 2 - 1;
    this.#connection.send(topics.swerve, {
      data: [forward * this.speed, right * this.speed, trigger(-turn), trigger(turn)],
    });
  }
}
