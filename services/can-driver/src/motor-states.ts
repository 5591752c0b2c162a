/**
 * Whether a motor may move. docs/safety.md has this table in words.
 *
 * - following: it does what a fresh command says.
 * - stopped: it has no fresh command, and gets its stop action. The next command moves it.
 * - blocked: the e-stop or another wheel's trouble keeps it in its stop action. Commands are refused.
 * - lost: its own VESC or the CAN link is in trouble. It brakes, and the position that it held is forgotten.
 */
export type MotorState = 'following' | 'stopped' | 'blocked' | 'lost';

/** The driver's verdict on a motor. */
export type Verdict = 'allow' | 'block' | 'lose';

/** A `command` is one that is fresh, within the limits, and from a sender that is not shut out. */
export type MotorEvent = 'command' | 'timeout' | Verdict;

// prettier-ignore
export const NEXT_STATE: Readonly<Record<MotorState, Readonly<Record<MotorEvent, MotorState>>>> = {
  following: { command: 'following', timeout: 'stopped', allow: 'following', block: 'blocked', lose: 'lost' },
  stopped:   { command: 'following', timeout: 'stopped', allow: 'stopped',   block: 'blocked', lose: 'lost' },
  blocked:   { command: 'blocked',   timeout: 'blocked', allow: 'stopped',   block: 'blocked', lose: 'lost' },
  lost:      { command: 'lost',      timeout: 'lost',    allow: 'stopped',   block: 'blocked', lose: 'lost' },
};
