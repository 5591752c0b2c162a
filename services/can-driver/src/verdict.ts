import type { Config } from '@swervebus/config';
import { SETUP_HAS_WHEELS } from '@swervebus/messages';
import { labelOf, type MotorSpec } from './limits.ts';
import type { Verdict } from './motor-states.ts';
import type { Condition, Vesc } from './vesc.ts';

/** Work on the VESCs, during which no motor takes commands. */
export interface Maintenance {
  readonly reason: string;
  /** Motors that may go limp, so the position they held is forgotten. Their VESCs may fall silent. */
  readonly released: readonly number[];
}

export interface Situation {
  readonly maintenance?: Maintenance;
  readonly estopBy?: string;
  /** Why the CAN link is down, if it is. */
  readonly linkProblem?: string;
  /** The driver has only just started, so a link that is down may simply be slower to start. */
  readonly starting: boolean;
  readonly now: number;
}

/** Whether a set of motors that stop together must stop, and why. */
export interface StopDecision {
  /** In words. Empty if they may move. */
  readonly reasons: readonly string[];
  /** The hardware is among the causes. */
  readonly byHardware: boolean;
  /** Problems that do not stop these motors, because `safety.limp_home` is on. */
  readonly tolerated: readonly string[];
  verdictOn(vesc: Vesc): Verdict;
}

export function outOfRangeText(spec: MotorSpec, deg: number): string {
  const range = spec.travel?.safe.join('…');
  return `${labelOf(spec)} reads ${Math.round(deg)}°, outside its safe range ${range}: turn it back by hand, or set its zero in VESC Tool`;
}

/** What is wrong with a VESC, in words; undefined if nothing is. */
export function troubleWith(vesc: Vesc, now: number): string | undefined {
  const label = labelOf(vesc.spec);
  switch (vesc.condition(now)) {
    case 'awaited':
      return 'waiting to hear the VESCs';
    case 'silent':
      return `${label} is silent`;
    case 'deaf':
      return `${label} sends status but has stopped answering`;
    case 'faulted':
      return `${label} reports the fault ${vesc.status(now).fault}`;
    case 'killed':
      return `${label} has its kill switch on`;
    case 'booting':
      return `${label} has just started`;
    case 'out-of-range':
      return outOfRangeText(vesc.spec, vesc.outOfRangeDeg(now) ?? NaN);
    case 'ok':
    case 'never-heard':
      return undefined;
  }
}

/** Why no motor at all may move, if none may. */
export function commonStop({ estopBy, linkProblem }: Situation): string | undefined {
  if (estopBy !== undefined) return `e-stop set by ${estopBy}`;
  return linkProblem === undefined ? undefined : `CAN is down: ${linkProblem}`;
}

/** During the set-up every wheel is in the state `lost`: people turn them by hand, and the configured ids may be wrong. */
export function stopForBench(situation: Situation): StopDecision {
  const reasons = [commonStop(situation) ?? SETUP_HAS_WHEELS];
  return { reasons, byHardware: false, tolerated: [], verdictOn: () => 'lose' };
}

/** Decides whether the wheels, or one other motor, may move. */
export function judge(vescs: readonly Vesc[], situation: Situation, { safety }: Config): StopDecision {
  const { estopBy, linkProblem, maintenance, starting, now } = situation;
  const is = (vesc: Vesc, ...conditions: Condition[]): boolean => conditions.includes(vesc.condition(now));
  const troubled = vescs.filter((vesc) => !is(vesc, 'ok', 'never-heard'));
  const troubles = [...new Set(troubled.flatMap((vesc) => troubleWith(vesc, now) ?? []))];

  const limpsHome =
    safety.limp_home &&
    !troubled.some((vesc) => is(vesc, 'killed')) &&
    vescs.some((vesc) => vesc.spec.corner && vesc.spec.role === 'drive' && !troubled.includes(vesc));
  const stopping = limpsHome ? [] : troubled;
  const reasons = [
    ...(estopBy === undefined ? [] : [`e-stop set by ${estopBy}`]),
    ...(maintenance ? [maintenance.reason] : []),
    // With the link down every VESC is silent, and saying so would hide the cause.
    ...(linkProblem === undefined ? (limpsHome ? [] : troubles) : [`CAN is down: ${linkProblem}`]),
  ];
  // If a drive VESC may still receive commands, driving its wheel is better than dragging it.
  const limpsAlong = (vesc: Vesc): boolean =>
    limpsHome && vesc.spec.role === 'drive' && is(vesc, 'awaited', 'silent', 'deaf');

  return {
    reasons,
    byHardware: linkProblem === undefined ? stopping.some((vesc) => !is(vesc, 'awaited')) : !starting,
    tolerated: limpsHome ? troubles : [],
    verdictOn(vesc) {
      if (maintenance?.released.includes(vesc.spec.id)) return 'lose';
      if (linkProblem !== undefined || (troubled.includes(vesc) && !limpsAlong(vesc))) return 'lose';
      return reasons.length > 0 ? 'block' : 'allow';
    },
  };
}
