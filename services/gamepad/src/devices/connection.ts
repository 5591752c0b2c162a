import type { ControlsListener, Pad } from '../pad.ts';

/** An open pad, as either back end gives it. */
export interface Connection extends Pad {
  /** Begins to report. `onLost` is called once if the device goes away. */
  start(listener: ControlsListener, onLost: () => void): void;
  close(): void;
}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}
