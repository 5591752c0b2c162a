import { sleep, until } from '../harness/index.ts';
import { isViolation } from './checker.ts';
import { Episode } from './episode.ts';
import type { Step } from './plan.ts';
import { describeFinding, describeStalls, describeStep, type Outcome } from './report.ts';
import { COMMAND_PATH, Rover, type RoverOptions } from './rover.ts';
import { explains, foreignCpuMs, isKeptNet, StallMeter } from './stalls.ts';

export interface CampaignOptions extends RoverOptions {
  /** How often a fault may be repeated because the machine stalled. */
  readonly repeats: number;
  /** Take the machine's stalls off each missed deadline. */
  readonly net: boolean;
  /** Print what the services logged during a fault that ends in a violation. */
  readonly logs: boolean;
}

/** Runs the steps on one rover, which is never reset between them. */
export async function runCampaign(steps: readonly Step[], options: CampaignOptions): Promise<Outcome[]> {
  const rover = await Rover.start(options);
  const meter = new StallMeter(() => rover.pids([...COMMAND_PATH, 'simulator']));
  const outcomes: Outcome[] = [];
  try {
    await until(() => rover.readings.length > 0, 'the first VESC status');
    rover.stack.wire.frames = [];
    for (const [index, step] of steps.entries()) {
      for (let repeats = 0; ; repeats++) {
        const { findings, broken, log } = await attempt(rover, meter, step);
        const violations = broken.filter(
          ({ stalls, finding }) => !(options.net && isKeptNet(stalls, finding)),
        );
        const stalled =
          violations.length > 0 && violations.every(({ stalls, finding }) => explains(stalls, finding));
        const again = stalled && repeats < options.repeats;
        const passed = broken.length > 0 ? 'ok, net of a stall' : 'ok';
        const verdict = again
          ? 'repeated: the machine stalled'
          : violations.length > 0
            ? 'VIOLATION'
            : passed;
        console.log(`${`${index + 1}`.padStart(4)}  ${describeStep(step).padEnd(52)} ${verdict}`);
        for (const { finding, stalls } of broken)
          console.log(`      ${describeFinding(finding)}\n        ${describeStalls(stalls)}`);
        if (again) continue;
        if (options.logs && violations.length > 0) console.log(log);
        const stalledOnce = broken.length > violations.length;
        outcomes.push({
          step,
          findings,
          violations: violations.map(({ finding }) => finding),
          stalls: repeats + Number(stalledOnce),
        });
        break;
      }
    }
  } finally {
    meter.stop();
    await rover.stop();
  }
  return outcomes;
}

async function attempt(rover: Rover, meter: StallMeter, step: Step) {
  const before = Object.values(rover.stack.processes);
  for (const each of before) each.stderr = '';
  meter.forgetOld();
  const foreignBefore = foreignCpuMs(rover.pids());
  const findings = await new Episode(rover, step).run();
  const foreignMs = Math.max(0, foreignCpuMs(rover.pids()) - foreignBefore);

  // A stall is noted only once the meter has run again.
  if (findings.some(isViolation)) await sleep(20);
  const broken = findings
    .filter(isViolation)
    .map((finding) => ({ finding, stalls: { ...meter.during(finding), foreignMs } }));
  const all = new Set([...before, ...Object.values(rover.stack.processes)]);
  const lines = [...all].flatMap(({ stderr }) => stderr.split('\n').filter(Boolean));
  return { findings, broken, log: lines.toSorted().join('\n') };
}
