import { readFileSync } from 'node:fs';
import type { Process } from '../harness/index.ts';

/** The value that this share of the values is at or under. */
export function percentile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))]!;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** Prints a Markdown table, as docs/performance.md holds it. */
export function table(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const line = (cells: readonly string[]) =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  const [head, ...body] = rows.map(line);
  console.log([`\n${title}\n`, head, line(widths.map((width) => '-'.repeat(width))), ...body].join('\n'));
}

/**
 * The value, and whether it meets its goal. Times vary from run to run, so a miss is only reported. A value that is
 * worse than the floor is a regression, and makes the benchmark exit with 1.
 */
export function against(value: number, goal: number, digits = 2, floor = 2 * goal): string {
  const figure = value.toFixed(digits);
  if (goal === Infinity) return figure;
  if (value <= goal) return `${figure} met`;
  if (value <= floor) return `${figure} missed (floor ${floor})`;
  process.exitCode = 1;
  return `${figure} FAILED (floor ${floor})`;
}

/** Resident memory, the pages shared with other Node processes included. A process that has just ended has none. */
export function residentMb({ child }: Process): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1] ?? 0) / 1024;
}

/** A field of /proc/PID/stat, numbered as in proc(5). */
function statField({ child }: Process, number: number): number {
  return Number(readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1]!.split(' ')[number - 3]);
}

/** How often a process has had to wait for a page from the disk. One that has just ended has none. */
export function majorFaults(each: Process): number {
  return each.child.exitCode === null && !each.child.signalCode ? statField(each, 12) : 0;
}

/** Starts counting the CPU time of processes. The result gives each one's share of a core since then, in %. */
export function cpuMeter(processes: readonly Process[]): () => number[] {
  // User and system time, in hundredths of a second.
  const spentMs = (each: Process) => (statField(each, 14) + statField(each, 15)) * 10;
  const [before, began] = [processes.map(spentMs), performance.now()];
  return () =>
    processes.map((each, index) => (100 * (spentMs(each) - before[index]!)) / (performance.now() - began));
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
