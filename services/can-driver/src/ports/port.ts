import type { Logger } from '@swervebus/bus';
import type { Frame } from '@swervebus/vesc';

export interface PortEvents {
  /** Every extended data frame on the bus, those of other programs on this computer included. */
  onFrame(frame: Frame): void;
  /**
   * The port accepts frames. `doubt` says why they may still not arrive. In that case, until a frame is heard, send
   * only frames that are safe if they arrive late.
   */
  onUp(doubt?: string): void;
  /** Says why, in words that tell a person what to do. The port keeps trying. */
  onDown(reason: string): void;
  readonly log?: Pick<Logger, 'info' | 'warn'>;
}

export interface LinkHealth {
  /** The same problem always has the same text, so a change in this list means that something has happened. */
  readonly warnings: string[];
  /** Counters and settings, for diagnostics. */
  readonly values: Record<string, number | string>;
}

/** A way onto the CAN bus. */
export interface CanPort {
  readonly label: string;
  open(events: PortEvents): void;
  /**
   * Never blocks and never keeps a frame for later. Returns false if the frame was dropped, for example because
   * `decidedAt` is too long ago. `decidedAt` is a reading of `performance.now()`, and defaults to now.
   */
  send(frame: Frame, decidedAt?: number): boolean;
  /** Throws away the frames that wait to go out, by going down for `reason` and opening again at once. */
  purge?(reason: string): void;
  /** The port may go down for a moment. Rejects with what to do instead. */
  setBitrate?(bitrate: number): Promise<void>;
  health?(): LinkHealth;
  /** Lets what was sent go out first. */
  close(): Promise<void>;
}

export const REOPEN_MS = 250;
