// Walks the CAN driver through seeded sequences of overlapping faults, in virtual time. See docs/faults.md.
//   WALKS=100000   how many          FIRST=0   the first seed          TRACE=1   print every frame and state
import { RULES, type Rule } from '../chaos/walk/oracle.ts';
import { describeSequence, planSequence } from '../chaos/walk/plan.ts';
import { Walk, walkConfigs } from '../chaos/walk/walk.ts';
import { against, table } from './figures.ts';

function wholeNumber(name: string, usual: number, least: number): number {
  const text = process.env[name] ?? `${usual}`;
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  console.error(`${name} must be a whole number from ${least}, not "${text}"`);
  process.exit(2);
}

const [count, first] = [wholeNumber('WALKS', 100_000, 1), wholeNumber('FIRST', 0, 0)];
const configs = walkConfigs();
const rules = Object.keys(RULES) as Rule[];
const failures = new Map(rules.map((rule) => [rule, [] as number[]]));
let [shutOuts, virtualMs] = [0, 0];

for (let seed = first; seed < first + count; seed++) {
  const sequence = planSequence(seed);
  const outcome = new Walk(sequence, configs, process.env.TRACE ? console.log : undefined).run();
  shutOuts += Number(outcome.shutOut);
  virtualMs += outcome.virtualMs;
  for (const { rule, at, what } of outcome.violations) {
    if (failures.get(rule)!.push(seed) > 1) continue;
    console.log(`\n${describeSequence(sequence)}\n${`${Math.round(at)}`.padStart(6)} ms  ${rule}: ${what}`);
  }
  // A crashed service's promises settle only here.
  if (seed % 100 === 0) await Promise.resolve();
}

// docs/faults.md describes the few sequences that are known to break a rule. These shares are the floors.
const KNOWN: Partial<Record<Rule, number>> = { unasked: 1 / 20_000, position: 1 / 10_000, alive: 1 / 2000 };
const floorOf = (rule: Rule): number => Math.round(count * (KNOWN[rule] ?? 0));
table('Sequences that broke each rule', [
  ['rule', 'sequences', 'first seeds'],
  ...[...failures].map(([rule, seeds]) => [
    rule,
    against(seeds.length, 0, 0, floorOf(rule)),
    seeds.slice(0, 8).join(' '),
  ]),
]);
const { user, system } = process.cpuUsage();
console.log(
  `\n${count} sequences from seed ${first}, ${shutOuts} of them with a sender to shut out: ` +
    `${(virtualMs / 3_600_000).toFixed(1)} h of virtual time in ${Math.round((user + system) / 1e6)} s of processor time.`,
);
