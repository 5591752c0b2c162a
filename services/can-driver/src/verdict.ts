import type { Config } from '@swervebus/config';
import type { SafetyState } from '@swervebus/messages';
import { labelOf } from './limits.ts';
import type { Condition, Vesc } from './vesc.ts';

export interface Situation {
  readonly estopBy?: string;
  /** Why the CAN link is down, if it is. */
  readonly linkProblem?: string;
  /** Whether the link has been up for long enough that every VESC should have been heard. */
  readonly settled: boolean;
  readonly vescs: readonly Vesc[];
}

/** Speed, position and tachometer: what odometry needs. */
const NEEDED_FRAMES = [1, 4, 5];

/** What is wrong with a VESC, in words; undefined if nothing is. */
export function troubleWith(vesc: Vesc, now: number): string | undefined {
  switch (vesc.condition(now)) {
    case 'silent':
      return `${labelOf(vesc.spec)} is silent`;
    case 'deaf':
      return `${labelOf(vesc.spec)} sends status but has stopped answering`;
    case 'faulted':
      return `${labelOf(vesc.spec)} reports the fault ${vesc.status(now).fault}`;
    default:
      return undefined;
  }
}

/** Decides whether the wheels may turn, and says why not. */
export function judge(situation: Situation, { safety }: Config, now: number): SafetyState {
  const { estopBy, linkProblem, vescs } = situation;
  const stopsWheels = ({ spec }: Vesc): boolean => spec.corner !== undefined && !safety.limp_home;
  const troubles = (some: readonly Vesc[]): string[] => some.flatMap((vesc) => troubleWith(vesc, now) ?? []);
  const idsIn = (...conditions: Condition[]): number[] =>
    vescs.filter((vesc) => conditions.includes(vesc.condition(now))).map(({ spec }) => spec.id);

  const reasons = [
    ...(estopBy === undefined ? [] : [`e-stop set by ${estopBy}`]),
    // With the link down every VESC is silent, and saying so would hide the cause.
    ...(linkProblem === undefined ? troubles(vescs.filter(stopsWheels)) : [`CAN is down: ${linkProblem}`]),
  ];
  return {
    estop: estopBy !== undefined,
    reason: reasons.join('; '),
    stopped: reasons.length > 0,
    estop_by: estopBy ?? '',
    can_up: linkProblem === undefined,
    silent: idsIn('silent', 'deaf'),
    faulted: idsIn('faulted'),
    warnings: situation.settled
      ? [...troubles(vescs.filter((vesc) => !stopsWheels(vesc))), ...setUpWarnings(vescs, now)]
      : [],
  };
}

function setUpWarnings(vescs: readonly Vesc[], now: number): string[] {
  const ids = (test: (vesc: Vesc) => boolean): string =>
    vescs
      .filter(test)
      .map(({ spec }) => spec.id)
      .join(', ');
  const unheard = ids((vesc) => vesc.condition(now) === 'unheard');
  const mute = ids(
    (vesc) =>
      vesc.condition(now) === 'ok' && NEEDED_FRAMES.some((frame) => !vesc.framesHeard(now).includes(frame)),
  );
  const advice =
    'in VESC Tool, under App Settings > General, switch on CAN status messages 1, 4 and 5 at 50 Hz';
  return [
    unheard && `never heard VESC ${unheard}: check power, ids and bit rate, and ${advice}`,
    mute && `status frames are missing from VESC ${mute}: ${advice}`,
  ].filter(Boolean);
}
