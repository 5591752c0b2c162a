import type { Context } from '@swervebus/bus';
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
  /** It may change from wireless to streaming. */
  readonly link: Link;
  /** The pad's A and B buttons are swapped, compared with other pads. */
  readonly swapsAB?: boolean;
  /** Intensity is 0…1. Rejects if the pad cannot. */
  rumble(intensity: number, durationMs: number): Promise<void>;
}

export interface ControlsListener {
  /** The pad has reported, perhaps with no change. */
  onControls(controls: Controls): void;
  /** Some input was missed, so the last known controls cannot be trusted. */
  onGap(): void;
}

export interface SpareListener extends ControlsListener {
  /** It was unplugged, or has become the drive pad. */
  onGone(): void;
}

/** Hears the pad that drives. */
export interface PadListener extends ControlsListener {
  onPlugged(pad: Pad): void;
  /** There is no pad, or no longer one. */
  onAbsent(reason: string): void;
  /** Another pad is there. `takeOver` makes it the drive pad, and is left out if the settings forbid that. */
  onSpare?(pad: Pad, takeOver?: () => void): SpareListener;
}

/** The device side of the gamepad service. Reports pads to `listener` until the returned function is called. */
export type PadSource = (listener: PadListener, context?: Pick<Context, 'store' | 'log'>) => () => void;
