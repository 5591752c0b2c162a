import type { PadStatus } from '@swervebus/messages';
import { isAtRest, type Controls } from './controls.ts';
import type { Link, Settings } from './pad.ts';

/** With a smaller dead zone than this, a worn stick would never count as centred. */
const LEAST_REST_ZONE = 0.1;

/** Decides whether one plugged-in pad may drive. It must be seen at rest first, and again after each `disarm`. */
export class Arming {
  readonly #settings: Settings;
  readonly #link: Link;
  #controls?: Controls;
  #heardAt = 0;
  #armed = false;

  constructor(settings: Settings, link: Link) {
    this.#settings = settings;
    this.#link = link === 'wired' && settings.assume_wireless ? 'wireless' : link;
  }

  /** Undefined until the pad has reported. */
  get controls(): Controls | undefined {
    return this.#controls;
  }

  hear(controls: Controls, now: number): void {
    if (this.#isSilent(now)) this.disarm();
    this.#controls = controls;
    this.#heardAt = now;
  }

  disarm(): void {
    this.#armed = false;
  }

  /** Arms the pad if it is at rest, and gives its state. */
  step(now: number): PadStatus['state'] {
    const { deadzone, deadman_button: deadman } = this.#settings;
    if (!this.#controls) return 'not-at-rest';
    if (this.#isSilent(now)) return 'silent';
    this.#armed ||= isAtRest(this.#controls, Math.max(deadzone, LEAST_REST_ZONE));
    if (!this.#armed) return 'not-at-rest';
    return deadman === 'none' || this.#controls.held.includes(deadman) ? 'ready' : 'deadman-released';
  }

  #isSilent(now: number): boolean {
    const { deadzone, silence_timeout_ms, stream_timeout_ms } = this.#settings;
    const quietMs = now - this.#heardAt;
    if (!this.#controls || this.#link === 'wired') return false;
    if (this.#link === 'streaming') return quietMs >= stream_timeout_ms;
    return quietMs >= silence_timeout_ms && !isAtRest(this.#controls, deadzone);
  }
}
