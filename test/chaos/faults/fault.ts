import { DRIVE_IDS, sleep, STEER_IDS } from '../../harness/index.ts';
import { LIMITS_MS } from '../checker.ts';
import type { EstopWay, Input } from '../operator.ts';
import type { Random } from '../random.ts';
import type { Rover, SafetyState } from '../rover.ts';

/** When the e-stop is set, if it is: before the fault strikes, or while it lasts. */
export type EstopTiming = 'none' | 'before' | 'during';

/** A fault that is in force. */
export interface Strike {
  /** The rule that applies while it lasts. With `either`, the rover may stop or drive on. */
  readonly effect: 'brake' | 'cmd_vel' | 'wheel' | 'flow' | 'still' | 'blind' | 'either';
  /** Resolves when it has lasted long enough: to the name of a limit that did not hold, if there is one. */
  readonly lasted: Promise<string | void>;
  /** Ends it at once, and resolves when whatever it struck is back. */
  end(): unknown;
  /** Afterwards the pad must be seen at rest before it drives. */
  readonly disarms?: boolean;
  /** It is a stop by the hardware, of these VESCs. Nothing may move again until the operator has let go. */
  readonly loses?: readonly number[];
  /** The CAN driver may take it for such a stop, or may not. */
  readonly mayLose?: boolean;
  /** What `safety/state` must show while it lasts. */
  readonly says?: { readonly what: string; readonly test: (state: SafetyState) => boolean };
  /** Ending it restarts the CAN driver. */
  readonly endsBlind?: boolean;
}

export interface Fault {
  readonly kind: string;
  /** Its share of a long campaign. Slow kinds have less. */
  readonly weight: number;
  /** Left out: either. */
  readonly input?: Input;
  /** Left out: mostly none, and sometimes each of the others. */
  readonly estop?: readonly EstopTiming[];
  /** Gets ready for an e-stop before the fault, and says how to set it. Left out: by button or by topic. */
  estopBy?(rover: Rover, random: Random): EstopWay | Promise<EstopWay>;
  strike(rover: Rover, random: Random): Strike | Promise<Strike>;
}

export const EVERY_VESC = [...DRIVE_IDS, ...STEER_IDS];
export const USUAL_ESTOP: EstopTiming[] = ['none', 'none', 'none', 'none', 'before', 'during'];

/** A fault that must stop the rover lasts past the deadline, so that a late brake is seen as late. */
export function lasting(effect: Strike['effect'], random: Random): Pick<Strike, 'effect' | 'lasted'> {
  const deadline = effect === 'cmd_vel' || effect === 'wheel' ? LIMITS_MS[effect] : LIMITS_MS.brake;
  return { effect, lasted: sleep(deadline + random.between(100, 250)) };
}
