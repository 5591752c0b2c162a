import { sleep } from '../../harness/index.ts';
import { LIMITS_MS } from '../checker.ts';
import type { Input } from '../operator.ts';
import type { Random } from '../random.ts';
import type { Rover } from '../rover.ts';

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
  strike(rover: Rover, random: Random): Strike | Promise<Strike>;
}

export const USUAL_ESTOP: EstopTiming[] = ['none', 'none', 'none', 'none', 'before', 'during'];

/** A fault that must stop the rover lasts past the deadline, so that a late brake is seen as late. */
export function lasting(effect: Strike['effect'], random: Random): Pick<Strike, 'effect' | 'lasted'> {
  const deadline = effect === 'cmd_vel' || effect === 'wheel' ? LIMITS_MS[effect] : LIMITS_MS.brake;
  return { effect, lasted: sleep(deadline + random.between(100, 250)) };
}
