import type { MoveReport } from '@swervebus/messages';
import type { Command } from '@swervebus/vesc';

export type Ending = Pick<MoveReport, 'why' | 'braked_after_ms'> & {
  readonly end: NonNullable<MoveReport['end']>;
};

/** What one press of a button does. Times are ms since the press. */
export interface Move {
  /** Called only for a fresh `setup/hold`, so the ordinary watchdog stops the move if those messages end. */
  commands(ms: number): Command[];
  /** Asked every few ms. Gives the ending, once there is one. */
  watch(ms: number): Ending | undefined;
}

export const DONE: Ending = { end: 'done' };
export const failed = (why: string): Ending => ({ end: 'failed', why });
