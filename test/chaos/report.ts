import { LIMITS_MS, type Finding, type TimedRule } from './checker.ts';
import type { Step } from './plan.ts';
import type { Stalls } from './stalls.ts';

export interface Outcome {
  readonly step: Step;
  readonly findings: readonly Finding[];
  /** The findings that count against the rover. */
  readonly violations: readonly Finding[];
  /** The attempts in which a deadline was missed because the machine stalled. */
  readonly stalls: number;
}

const RULES = Object.keys(LIMITS_MS) as TimedRule[];
const figure = (ms: number) => (ms === Infinity ? 'never' : `${Math.ceil(ms)}`);

export function describeStep({ fault, input, estop }: Step): string {
  return `${fault.kind}, by ${input}${estop === 'none' ? '' : `, e-stop ${estop}`}`;
}

export function describeFinding({ rule, ms, what }: Finding): string {
  if (ms === undefined || ms === Infinity) return `${rule}: ${what}`;
  return `${rule}: ${what}: ${figure(ms)} ms, and the limit is ${LIMITS_MS[rule as TimedRule]}`;
}

export function describeStalls({ checkerMs, starvedMs, pathMs, foreignMs }: Stalls): string {
  const waits = `the checker ran ${figure(checkerMs)} ms late, and a service waited ${figure(starvedMs)} ms for a processor`;
  return `${waits} (${figure(pathMs)} ms along the path); other programs took ${figure(foreignMs)} ms`;
}

export function stallsOf(outcomes: readonly Outcome[]): number {
  return outcomes.reduce((sum, { stalls }) => sum + stalls, 0);
}

export function violationsOf(outcomes: readonly Outcome[]): Finding[] {
  return outcomes.flatMap(({ violations }) => violations);
}

/** The worst figure of each kind under each rule, in ms. `!` marks one that is over its limit. */
export function table(outcomes: readonly Outcome[]): string {
  const kinds = [...new Set(outcomes.map(({ step }) => step.fault.kind))].toSorted();
  const rows = [
    ['worst, in ms', 'faults', ...RULES, 'stalls', 'violations'],
    ['limit', '', ...RULES.map((rule) => `${LIMITS_MS[rule]}`), '', ''],
    ...kinds.map((kind) =>
      row(
        kind,
        outcomes.filter(({ step }) => step.fault.kind === kind),
      ),
    ),
    row('all', outcomes),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((cells) => cells[column].length)));
  const align = (cell: string, column: number) =>
    column === 0 || column === widths.length - 1
      ? cell.padEnd(widths[column])
      : cell.padStart(widths[column]);
  return rows.map((cells) => cells.map(align).join('  ').trimEnd()).join('\n');
}

function row(name: string, outcomes: readonly Outcome[]): string[] {
  const findings = outcomes.flatMap((outcome) => outcome.findings);
  const worst = RULES.map((rule) => {
    const figures = findings.filter((finding) => finding.rule === rule).map(({ ms }) => ms!);
    const most = Math.max(...figures);
    return figures.length === 0 ? '-' : `${most > LIMITS_MS[rule] ? '!' : ''}${figure(most)}`;
  });
  const broken = violationsOf(outcomes).map(({ rule }) => rule);
  const counts = [...new Set(broken)].map(
    (rule) => `${broken.filter((each) => each === rule).length} ${rule}`,
  );
  return [name, `${outcomes.length}`, ...worst, `${stallsOf(outcomes)}`, counts.join(', ') || 'none'];
}
