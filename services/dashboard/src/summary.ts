import {
  SETUP_HAS_WHEELS,
  type DriveState,
  type PadStatus,
  type SafetyState,
  type Summary,
} from '@swervebus/messages';
import type { Lateness } from './lateness.ts';

export type ServiceState = 'up' | 'down' | 'frozen';

export interface Facts {
  safety?: SafetyState;
  drive?: DriveState;
  readonly stateOf: (service: string) => ServiceState;
  /** The most informative pad status among all gamepad services. */
  readonly pad?: PadStatus;
  /** The pad is on a network, and is no longer heard. */
  readonly padOutOfReach?: boolean;
  /** Commands are being dropped as late. */
  readonly late?: Lateness;
  /** Late commands stopped the rover for a moment just now. */
  readonly interruption?: Lateness;
  /** For how long some wheel has been told to turn; undefined if none is. */
  readonly commandedForMs?: number;
  /** Every drive motor that reports its speed reports zero. */
  readonly wheelsStill: boolean;
  /** The newest refusal of a command, if there was one just now. */
  readonly refusal?: string;
}

/** Speeds come with the diagnostics, once a second, so it takes this long to be sure that nothing turns. */
const SPIN_UP_MS = 2500;

/** The services that a command passes through, the most vital first. */
export const COMMAND_PATH: readonly string[] = ['can-driver', 'swerve-control', 'swerve-ik'];

/** Why the rover is not moving. Of several causes, names the one nearest the motors, since it masks the others. */
export function summarise(facts: Facts, needed: readonly string[]): Summary {
  return blocked(facts, needed) ?? shutOut(facts) ?? moving(facts) ?? heldUp(facts) ?? waiting(facts);
}

function blocked({ safety, stateOf }: Facts, needed: readonly string[]): Summary | undefined {
  const stopped = (cause: string, why: string): Summary => ({
    text: `Stopped: ${why}`,
    level: 'error',
    cause,
  });
  const missing = needed.filter((service) => stateOf(service) !== 'up');
  const outage = missing.map(
    (service) => `${service} ${stateOf(service) === 'down' ? 'is down' : 'is not responding'}`,
  );
  if (safety?.reason === SETUP_HAS_WHEELS && !missing.includes('can-driver'))
    return { text: 'The set-up is running: pause it to drive', level: 'warn', cause: 'setup' };
  // The safety state is retained, so without its driver it may be old.
  if (safety?.stopped && !missing.includes('can-driver')) {
    return stopped(safety.estop ? 'estop' : safety.can_up ? 'vesc' : 'can-down', safety.reason);
  }
  return missing.length > 0 ? stopped('service-down', outage.join('; ')) : undefined;
}

function shutOut({ safety, commandedForMs }: Facts): Summary | undefined {
  if (!safety?.shut_out.length) return undefined;
  // Another sender may drive meanwhile.
  const text = `${commandedForMs === undefined ? 'Stopped' : 'Shut out'}: ${safety.reason}`;
  return { text, level: 'error', cause: 'shut-out' };
}

function moving({ commandedForMs, wheelsStill, refusal, drive, interruption }: Facts): Summary | undefined {
  const stuck = commandedForMs !== undefined && commandedForMs > SPIN_UP_MS && wheelsStill;
  if (refusal && (stuck || commandedForMs === undefined))
    return { text: `Not moving: ${refusal}`, level: 'warn', cause: 'refused' };
  if (commandedForMs === undefined) return undefined;
  if (stuck) {
    const text =
      "Told to drive, but no wheel turns: is the rover stuck, or the speed under the VESCs' minimum ERPM with no crawl?";
    return { text, level: 'warn', cause: 'not-turning' };
  }
  if (interruption)
    return { text: `Driving, after a short stop: ${interruption.text}`, level: 'warn', cause: 'driving' };
  return {
    text: drive && drive.source !== 'none' ? `Driving on commands from ${drive.source}` : 'Driving',
    level: 'ok',
    cause: 'driving',
  };
}

function heldUp({ pad, padOutOfReach, late }: Facts): Summary | undefined {
  const notMoving = (cause: string, why: string): Summary => ({
    text: `Not moving: ${why}`,
    level: 'warn',
    cause,
  });
  if (padOutOfReach) return notMoving('link', "the link to the pad is down, or the pad's computer is");
  if (pad?.link?.problem && pad.state === 'not-at-rest') return notMoving('link', pad.message);
  if (late) return notMoving(late.cause, late.text);
  return pad?.link?.problem ? notMoving('link', pad.link.problem) : undefined;
}

function waiting({ pad, drive, stateOf }: Facts): Summary {
  const standing = (cause: string, level: Summary['level'], why: string): Summary => ({
    text: `Standing: ${why}`,
    level,
    cause,
  });
  if (drive?.locks.length)
    return standing('locked', 'warn', `commands are locked out by ${drive.locks.join(', ')}`);
  if (drive?.x_lock) return standing('locked', 'idle', 'parked with the wheels crossed');
  if (!pad || stateOf('gamepad') !== 'up')
    return standing('service-down', 'warn', 'gamepad is down, and nothing else is sending commands');
  switch (pad.state) {
    case 'none':
      return pad.spares?.length
        ? standing('no-pad', 'warn', pad.message)
        : standing('no-pad', 'idle', 'no pad, and nothing else is sending commands');
    case 'ready':
      return standing('at-rest', 'idle', 'the sticks are at rest');
    default:
      return standing(`pad-${pad.state}`, 'warn', pad.message);
  }
}
