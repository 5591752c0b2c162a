import type { Question } from '../dialogue.ts';
import { reading, type Session } from '../step.ts';

/** Tyres, wear and a tape's error explain less than this factor. */
const SUSPICIOUS_SCALE = 1.2;
/** Beyond this factor the user typed the wrong unit. No gearing error is this large. */
const ABSURD_SCALE = 20;

export interface Run {
  /** Its state, title, text, buttons and unit. */
  readonly question: Question<never> & { readonly number: string };
  /** How far the rover has gone by its wheels and the config, in the question's unit. */
  readonly counted: () => number;
  /** Under this the run is too short to measure. */
  readonly least: number;
  /** What may be wrong if the scale is far from 1. */
  readonly suspects: string;
}

/** Has the user drive and measure a run. Returns the measured amount divided by what the wheels counted. */
export async function measureScale(
  session: Session,
  { question, counted, least, suspects }: Run,
): Promise<number> {
  const { dialogue, bench } = session;
  const unit = question.number;
  const amount = (value: number): string => `${Number(value.toPrecision(3))} ${unit}`;
  for (let doubt: string | undefined; ;) {
    const { choice, value } = await dialogue.ask<'measured' | 'astray'>({
      ...question,
      doubt,
      choices: { measured: 'That is what I measured', astray: 'It moved some other way' },
      readings: () => [reading('by the wheels', amount(counted()), counted() >= least)],
    });
    if (choice === 'astray')
      throw new Error(
        'a direction or a zero is wrong: lift the rover, and repeat the steps Wheels and Steering',
      );
    const scale = value / counted();
    const factor = Math.max(scale, 1 / scale);
    const against = `You measured ${amount(value)}, and the wheels counted ${amount(counted())}.`;
    if (counted() < least)
      doubt = `The wheels counted only ${amount(counted())}. Hold the button for longer.`;
    else if (!bench.isStill) doubt = 'The rover is still moving.';
    else if (scale <= 0 || factor > ABSURD_SCALE) doubt = `${against} Give it in ${unit}.`;
    else if (factor < SUSPICIOUS_SCALE || (await insists(session, against, suspects))) return scale;
    else doubt = undefined;
  }
}

async function insists({ dialogue }: Session, doubt: string, suspects: string): Promise<boolean> {
  const { choice } = await dialogue.ask({
    state: 'doubt-scale',
    title: 'Is that right?',
    text: `If it is, ${suspects}. Your figure makes up for that.`,
    doubt,
    choices: { again: 'Let me measure again', right: 'It is right' },
  });
  return choice === 'right';
}
