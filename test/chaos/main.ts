import { parseArgs } from 'node:util';
import { flagsOrExit, sleep } from '../harness/index.ts';
import { runCampaign } from './campaign.ts';
import { FAULTS, type Fault } from './faults/index.ts';
import { fuzzParsers } from './fuzz.ts';
import { plan, type Step } from './plan.ts';
import { stallsOf, table, violationsOf } from './report.ts';
import { BYSTANDERS } from './rover.ts';

const HELP = `Usage: npm run chaos -- [flags]

Strikes a driving rover with faults, and judges what reaches the CAN wire. See docs/faults.md.

  --faults N       how many; left out, each kind once
  --seed S         a whole number that decides the faults and their timing (1)
  --only KIND      a kind, or a family such as "kill"; may be given again
  --repeats N      how often a fault may be repeated when the machine stalled (3). With neither this
                   nor --faults, none is repeated, and a deadline counts net of the measured stall
  --watchdog-off   run with safety.command_timeout_ms at 60000, which must end in violations
  --logs           print the services' logs beside a violation

Kinds: ${FAULTS.map(({ kind }) => kind).join(', ')}, fuzz, self-test
Exit code: 0 if every rule held, 1 if not, 2 for a bad flag.`;

const SELF_TEST_MS = 3000;

function readFlags() {
  const { values } = parseArgs({
    options: {
      faults: { type: 'string' },
      seed: { type: 'string', default: '1' },
      repeats: { type: 'string' },
      only: { type: 'string', multiple: true, default: [] },
      'watchdog-off': { type: 'boolean', default: false },
      logs: { type: 'boolean', default: false },
      help: { type: 'boolean', short: 'h' },
    },
  });
  const { only, faults, seed } = values;
  const net = faults === undefined && values.repeats === undefined;
  const repeats = values.repeats ?? (net ? '0' : '3');
  const matches = (kind: string, name: string) => kind === name || kind.startsWith(`${name}:`);
  const kinds = [...FAULTS.map(({ kind }) => kind), 'fuzz', 'self-test'];
  const unknown = only.find((name) => !kinds.some((kind) => matches(kind, name)));
  if (unknown !== undefined) throw new Error(`--only: there is no kind "${unknown}"`);
  if (!/^\d{1,15}$/.test(seed)) throw new Error(`--seed must be a whole number, not "${seed}"`);
  if (!/^\d$/.test(repeats)) throw new Error(`--repeats must be from 0 to 9, not "${repeats}"`);
  if (faults !== undefined && !/^[1-9]\d{0,4}$/.test(faults))
    throw new Error(`--faults must be from 1 to 99999, not "${faults}"`);
  return {
    ...values,
    net,
    repeats,
    wants: (kind: string) => only.length === 0 || only.some((name) => matches(kind, name)),
  };
}

/** The same fault, for so long that no stall can account for a missing brake. */
function prolonged(fault: Fault): Fault {
  return {
    ...fault,
    strike: async (...args) => ({ ...(await fault.strike(...args)), lasted: sleep(SELF_TEST_MS) }),
  };
}

/** With the watchdog off, a frozen service leaves the wheels unbraked, and its backlog then drives them. */
async function checkerCanFail(net: boolean): Promise<boolean> {
  console.log('Self-test: with the watchdog off, the checker must find violations.');
  const steps = ['kill:swerve-control', 'freeze:swerve-control'].map((kind): Step => {
    return {
      fault: prolonged(FAULTS.find((fault) => fault.kind === kind)!),
      input: 'pad',
      estop: 'none',
      key: kind,
    };
  });
  const found = violationsOf(
    await runCampaign(steps, { bystanders: [], watchdog: false, repeats: 0, net, logs: false }),
  );
  const caught = found.some(({ rule, ms }) => rule === 'brake' && ms === Infinity);
  console.log(caught ? 'Self-test: passed.\n' : 'Self-test: FAILED, as no missing brake was found.\n');
  return caught;
}

async function main(flags: ReturnType<typeof readFlags>): Promise<boolean> {
  const passed: boolean[] = [];
  if (flags.wants('fuzz')) passed.push(fuzzParsers(flags.faults === undefined ? 500 : 2000, flags.seed));
  if (flags.wants('self-test')) passed.push(await checkerCanFail(flags.net));

  const faults = FAULTS.filter(({ kind }) => flags.wants(kind));
  if (faults.length > 0) {
    const steps = plan(faults, Number(flags.faults ?? faults.length), Number(flags.seed));
    const options = {
      bystanders: BYSTANDERS,
      watchdog: !flags['watchdog-off'],
      repeats: Number(flags.repeats),
      net: flags.net,
      logs: flags.logs,
    };
    const outcomes = await runCampaign(steps, options);
    const { length } = violationsOf(outcomes);
    const totals = `${steps.length} faults, ${length} violations, ${stallsOf(outcomes)} ${flags.net ? 'ok only net of' : 'repeats after'} a stall`;
    console.log(`\n${table(outcomes)}\n\nSeed ${flags.seed}: ${totals}.`);
    passed.push(length === 0);
  }
  const verdict = passed.includes(false) ? 'FAILED' : 'Passed';
  console.log(`${verdict} after ${Math.round(performance.now() / 1000)} s.`);
  return !passed.includes(false);
}

const flags = flagsOrExit(readFlags, HELP);
// The harness ends its processes on exit, which a signal would skip; a frozen one would stay for ever.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
if (flags.help) console.log(HELP);
else process.exit((await main(flags)) ? 0 : 1);
