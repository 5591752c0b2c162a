import { USUAL_ESTOP, type EstopTiming, type Fault } from './faults/index.ts';
import type { Input } from './operator.ts';
import { Random } from './random.ts';

export interface Step {
  readonly fault: Fault;
  readonly input: Input;
  readonly estop: EstopTiming;
  /** Seeds all that is left to chance within the step. */
  readonly key: string;
}

/** The pad keeps control for half a second after it comes to rest, so changing the input every time is slow. */
const INPUT_CHANGE = 0.25;

/** Every kind once, and then kinds by their weight, in a shuffled order. */
export function plan(faults: readonly Fault[], count: number, seed: number): Step[] {
  const random = new Random(`${seed}`);
  const weighted = faults.flatMap((fault) => Array<Fault>(fault.weight).fill(fault));
  const chosen = random.shuffled(faults).slice(0, count);
  while (chosen.length < count) chosen.push(random.pick(weighted));

  const untried = new Set(faults);
  let input: Input = 'pad';
  return random.shuffled(chosen).map((fault, index) => {
    const other = input === 'pad' ? 'cmd_vel' : 'pad';
    input = fault.input ?? (random.chance(INPUT_CHANGE) ? other : input);
    // A kind's first turn shows its own effect, which an e-stop would cover up.
    const timings = fault.estop ?? USUAL_ESTOP;
    const first = untried.delete(fault);
    return { fault, input, estop: first ? timings[0] : random.pick(timings), key: `${seed}/${index}` };
  });
}
