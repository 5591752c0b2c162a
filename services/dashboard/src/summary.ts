import type { DriveState, PadStatus, SafetyState, Summary } from '@swervebus/messages';

export type ServiceState = 'up' | 'down' | 'frozen';

export interface Facts {
  safety?: SafetyState;
  drive?: DriveState;
  readonly stateOf: (service: string) => ServiceState;
  /** The pad that has most to say, of all gamepad services. */
  readonly pad?: PadStatus;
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

/** Why the rover is not moving. Of several causes it names the one nearest the motors, which hides the rest. */
export function summarise(facts: Facts, needed: readonly string[]): Summary {
  return blocked(facts, needed) ?? shutOut(facts) ?? moving(facts) ?? waiting(facts);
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

function moving({ commandedForMs, wheelsStill, refusal, drive }: Facts): Summary | undefined {
  const stuck = commandedForMs !== undefined && commandedForMs > SPIN_UP_MS && wheelsStill;
  if (refusal && (stuck || commandedForMs === undefined))
    return { text: `Not moving: ${refusal}`, level: 'warn', cause: 'refused' };
  if (commandedForMs === undefined) return undefined;
  if (stuck) {
    const text =
      "Told to drive, but no wheel turns: is the speed under the VESCs' minimum ERPM, or is the rover stuck?";
    return { text, level: 'warn', cause: 'not-turning' };
  }
  return {
    text: drive && drive.source !== 'none' ? `Driving on commands from ${drive.source}` : 'Driving',
    level: 'ok',
    cause: 'driving',
  };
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
