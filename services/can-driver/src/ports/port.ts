import type { Frame } from '@swervebus/vesc';

export interface PortEvents {
  onFrame(frame: Frame): void;
  onUp(): void;
  /** Says why, in words that tell a person what to do. The port keeps trying. */
  onDown(reason: string): void;
}

/** A way onto the CAN bus. */
export interface CanPort {
  readonly label: string;
  open(events: PortEvents): void;
  /** Never blocks and never keeps a frame for later. Returns false if the frame was dropped. */
  send(frame: Frame): boolean;
  /** Throws away the frames that wait to go out, by going down for `reason` and opening again at once. */
  purge?(reason: string): void;
  /** Lets what was sent go out first. */
  close(): Promise<void>;
}

export const REOPEN_MS = 250;
