import type { JoyAxis, PadStatus } from '@swervebus/messages';
import { axesOffRest, isAtRest, type Controls } from './controls.ts';
import type { Link, Pad, Settings } from './pad.ts';

/** With a smaller dead zone than this, a worn stick would never count as centred. */
const LEAST_REST_ZONE = 0.1;

/** Decides whether one plugged-in pad may drive. It must be seen at rest first, and again after each `disarm`. */
export class Arming {
  readonly #settings: Settings;
  readonly #pad: Pad;
  #controls?: Controls;
  #heardAt = 0;
  #armed = false;
  #awaitsButtonsUp: boolean;

  /** After a takeover, wait for all buttons to be up. They must not reach `joy`, where one may be the enable button. */
  constructor(settings: Settings, pad: Pad, tookOver: boolean) {
    this.#settings = settings;
    this.#pad = pad;
    this.#awaitsButtonsUp = tookOver;
  }

  get link(): Link {
    return this.#pad.link === 'wired' && this.#settings.assume_wireless ? 'wireless' : this.#pad.link;
  }

  get awaitsButtonsUp(): boolean {
    return this.#awaitsButtonsUp;
  }

  /** The axes that keep the pad from being armed. */
  get offRest(): JoyAxis[] {
    const zone = Math.max(this.#settings.deadzone, LEAST_REST_ZONE);
    return this.#controls ? axesOffRest(this.#controls, zone) : [];
  }

  /** Undefined until the pad has reported. */
  get controls(): Controls | undefined {
    return this.#controls;
  }

  hear(controls: Controls, now: number): void {
    if (this.#isSilent(now)) this.disarm();
    this.#controls = controls;
    this.#heardAt = now;
    if (controls.held.length === 0) this.#awaitsButtonsUp = false;
  }

  disarm(): void {
    this.#armed = false;
  }

  /** Arms the pad if it is at rest, and gives its state. */
  step(now: number): PadStatus['state'] {
    const { deadman_button: deadman } = this.#settings;
    if (!this.#controls) return 'not-at-rest';
    if (this.#isSilent(now)) return 'silent';
    this.#armed ||= !this.#awaitsButtonsUp && this.offRest.length === 0;
    if (!this.#armed) return 'not-at-rest';
    return deadman === 'none' || this.#controls.held.includes(deadman) ? 'ready' : 'deadman-released';
  }

  #isSilent(now: number): boolean {
    const { deadzone, silence_timeout_ms, stream_timeout_ms } = this.#settings;
    const quietMs = now - this.#heardAt;
    if (!this.#controls || this.link === 'wired') return false;
    if (this.link === 'streaming') return quietMs >= stream_timeout_ms;
    return quietMs >= silence_timeout_ms && !isAtRest(this.#controls, deadzone);
  }
}
