import type { Config } from '@swervebus/config';
import type { Controls } from './controls.ts';

export type Settings = Config['gamepad'];
export type Backend = 'hid' | 'evdev';

/**
 * What silence means.
 * - wired: nothing has changed.
 * - wireless: nothing has changed, or the pad is out of range.
 * - streaming: the pad is gone, for it sends all the time.
 */
export type Link = 'wired' | 'wireless' | 'streaming';

export interface Pad {
  readonly name: string;
  readonly backend: Backend;
  readonly link: Link;
  /** Intensity is 0…1. Rejects if the pad cannot. */
  rumble(intensity: number, durationMs: number): Promise<void>;
}

export interface ControlsListener {
  /** The pad has reported, perhaps with no change. */
  onControls(controls: Controls): void;
  /** Something was missed, so what the pad seemed to be doing proves nothing. */
  onGap(): void;
}

export interface PadListener extends ControlsListener {
  onPlugged(pad: Pad): void;
  /** There is no pad, or no longer one. */
  onAbsent(reason: string): void;
}

/** The device side of the gamepad service. It tells of one pad at a time, until the returned function is called. */
export type PadSource = (listener: PadListener) => () => void;
