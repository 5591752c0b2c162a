import { LET_GO, REST_SILENCE_MS } from '@swervebus/bus';
import type { SafetyState, ShutOut } from '@swervebus/messages';
import { WHEELS } from './gate.ts';
import { labelOf } from './limits.ts';
import type { Motor } from './motor.ts';
import { outOfRangeText, type StopDecision, type Situation } from './verdict.ts';
import type { Condition, Vesc } from './vesc.ts';

/** Speed, position and tachometer: what odometry needs. */
const NEEDED_FRAMES = [1, 4, 5];
const MAX_NAMED_SENDERS = 3;
const HOLD_LIFTED = 'the hold is lifted, so on a slope the rover creeps';

export interface Findings {
  readonly situation: Situation;
  readonly latch: number;
  /** The decision for the wheels comes first. */
  readonly decisions: readonly { readonly decision: StopDecision; readonly motors: readonly Motor[] }[];
  readonly shutOut: readonly ShutOut[];
  readonly linkWarnings: readonly string[];
  /** Whether the link has been up for long enough that every VESC should have been heard. */
  readonly settled: boolean;
}

/** Puts what the driver has found into words. */
export function safetyState({
  situation,
  latch,
  decisions,
  shutOut,
  linkWarnings,
  settled,
}: Findings): SafetyState {
  const { estopBy, linkProblem, now } = situation;
  const [wheels, ...others] = decisions;
  const stops = wheels?.decision.reasons ?? [];
  const motors = decisions.flatMap((each) => each.motors);
  const vescs = motors.map(({ vesc }) => vesc);
  const idsIn = (...conditions: Condition[]): number[] =>
    vescs.filter((vesc) => conditions.includes(vesc.condition(now))).map(({ spec }) => spec.id);
  const othersTroubles = others
    .flatMap(({ decision }) => decision.reasons)
    .filter((reason) => !stops.includes(reason));

  return {
    estop: estopBy !== undefined,
    reason: stops.length > 0 ? stops.join('; ') : letGo(shutOut),
    stopped: stops.length > 0,
    estop_by: estopBy ?? '',
    latch,
    can_up: linkProblem === undefined,
    silent: idsIn('silent', 'deaf'),
    faulted: idsIn('faulted'),
    hardware_stop: decisions.flatMap((each) =>
      each.decision.byHardware ? each.motors.map(({ spec }) => spec.id) : [],
    ),
    shut_out: [...shutOut],
    warnings: [
      ...motors.flatMap((motor) => turningText(motor) ?? []),
      ...(motors.some(({ isHoldLifted }) => isHoldLifted) ? [HOLD_LIFTED] : []),
      ...motors.flatMap((motor) => motorWarning(motor, now) ?? []),
      ...linkWarnings,
      ...(settled
        ? [...(wheels?.decision.tolerated ?? []), ...othersTroubles, ...setUpWarnings(vescs, now)]
        : []),
    ],
  };
}

function letGo(shutOut: readonly ShutOut[]): string {
  if (shutOut.length === 0) return '';
  const names = shutOut.slice(0, MAX_NAMED_SENDERS).map(({ topic, sender, target }) => {
    const who = sender === 'anonymous' ? topic : `${topic} from ${sender}`;
    return target === WHEELS ? who : `${who} (for ${target})`;
  });
  return `${LET_GO}: ${names.join(', ')} kept commanding through a stop, and must send a zero or pause for ${REST_SILENCE_MS / 1000} s`;
}

export function turningText({ spec, keepsTurning }: Motor): string | undefined {
  return keepsTurning ? `${labelOf(spec)} keeps turning against its brake: is the rover rolling?` : undefined;
}

function motorWarning({ spec, vesc, lowSpeedWarning }: Motor, now: number): string | undefined {
  if (lowSpeedWarning) return `${labelOf(spec)} ${lowSpeedWarning}`;
  const outOfRangeDeg = spec.role === 'arm' ? vesc.outOfRangeDeg(now) : undefined;
  return outOfRangeDeg === undefined ? undefined : outOfRangeText(spec, outOfRangeDeg);
}

function setUpWarnings(vescs: readonly Vesc[], now: number): string[] {
  const ids = (test: (vesc: Vesc) => boolean): string =>
    vescs
      .filter(test)
      .map(({ spec }) => spec.id)
      .join(', ');
  const unheard = ids((vesc) => vesc.condition(now) === 'never-heard');
  const mute = ids(
    (vesc) => vesc.condition(now) === 'ok' && NEEDED_FRAMES.some((frame) => !vesc.hasSent(frame)),
  );
  const advice = 'switch on CAN status messages 1, 4 and 5 with "swervebus vesc apply"';
  return [
    unheard && `never heard VESC ${unheard}: check power, ids and bit rate, and ${advice}`,
    mute && `status frames are missing from VESC ${mute}: ${advice}`,
  ].filter(Boolean);
}
