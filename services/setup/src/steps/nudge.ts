import type { Corner, MoveReport } from '@swervebus/messages';
import { nameOf, reading, whyNotDone, type Session } from '../step.ts';
import { slotName, type Finding, type Slot } from './slots.ts';

/** VESC degrees. Under this a steering VESC has not seen its wheel turn. */
const LEAST_STEERING_DEG = 0.2;
const WAYS = {
  forward: { role: 'drive', sign: 1, label: 'It rolled forward' },
  backward: { role: 'drive', sign: -1, label: 'It rolled backward' },
  clockwise: { role: 'steer', sign: 1, label: 'It steered clockwise, seen from above' },
  'counter-clockwise': { role: 'steer', sign: -1, label: 'It steered counter-clockwise' },
} as const;
type Way = keyof typeof WAYS;

/** Twitches a motor of the user's choosing, and asks what moved. Undefined if they go back to their hands. */
export async function findByNudge(
  session: Session,
  slots: readonly Slot[],
  free: readonly number[],
  found: Map<Slot, Finding>,
): Promise<{ slot: Slot; finding: Finding } | undefined> {
  const { dialogue } = session;
  const { choice } = await dialogue.ask<string>({
    state: 'choose-id',
    title: 'Which VESC may be nudged?',
    text: "Choose only one that moves a wheel. If an arm's VESC is listed, put it under can.motors first: those are never nudged.",
    choices: { ...Object.fromEntries(free.map((id) => [`vesc-${id}`, `VESC ${id}`])), back: 'Go back' },
  });
  const id = free.find((each) => choice === `vesc-${each}`);
  if (id === undefined) return undefined;

  let reach: 'short' | 'long' = 'short';
  for (let doubt: string | undefined; ;) {
    const twitch = await nudge(session, id, reach, doubt);
    if (!twitch) return undefined;
    if (twitch.end === 'stopped') {
      doubt = twitch.why;
      continue;
    }
    const seen = await whatMoved(session, slots);
    doubt = undefined;
    if (seen === 'again') continue;
    if (seen === 'nothing') {
      // A full twitch of a steering motor is easy to see. So this is a drive motor, and the next twitch may go further.
      if (twitch.end === 'done') reach = 'long';
      doubt = twitch.end === 'done' ? 'That was too small to see, so the next goes further.' : twitch.why;
      continue;
    }
    const { slot, sign } = seen;
    const rival = found.get(slot);
    if (slot.role === 'steer' && Math.abs(twitch.turnedDeg) < LEAST_STEERING_DEG) {
      doubt = `VESC ${id} read no change of position. A steering VESC needs its encoder set up in VESC Tool.`;
    } else if (rival && !(await replaces(session, slot, id, rival.id))) {
      doubt = 'Look again.';
    } else {
      const ownSign = slot.role === 'drive' ? twitch.direction : Math.sign(twitch.turnedDeg);
      return { slot, finding: { id, inverted: ownSign !== sign } };
    }
  }
}

interface Twitch {
  readonly direction: number;
  readonly turnedDeg: number;
  readonly end: MoveReport['end'];
  readonly why: string;
}

async function nudge(
  { dialogue, bench }: Session,
  id: number,
  reach: 'short' | 'long',
  doubt: string | undefined,
): Promise<Twitch | undefined> {
  const [since, press] = [bench.mark(), bench.nextPress()];
  await dialogue.ask<'back' | 'moved'>({
    state: 'nudge',
    title: `Nudge VESC ${id}`,
    text: 'Keep hands clear, watch the wheels, and hold a button until one twitches. It stops by itself.',
    doubt,
    holds: [
      { id: 'nudge', label: 'Nudge', move: { type: 'nudge', id, reach, direction: 1 } },
      { id: 'reverse', label: 'Nudge the other way', move: { type: 'nudge', id, reach, direction: -1 } },
    ],
    choices: { back: 'Go back' },
    readings: () => [
      reading(`VESC ${id}`, `${since(id).counts} counts, ${since(id).turned_deg.toFixed(1)}°`),
    ],
    until: () => press() && 'moved',
  });
  const report = press();
  if (report?.move.type !== 'nudge') return undefined;
  const { direction } = report.move;
  return {
    direction,
    turnedDeg: since(id).turned_deg,
    end: report.end,
    why: whyNotDone(report),
  };
}

async function whatMoved(
  { dialogue }: Session,
  slots: readonly Slot[],
): Promise<{ slot: Slot; sign: number } | 'nothing' | 'again'> {
  const { choice: corner } = await dialogue.ask<Corner | 'nothing' | 'again'>({
    state: 'which-wheel',
    title: 'Which wheel moved?',
    text: 'Left and right are as the rover sees them.',
    choices: {
      ...Object.fromEntries(slots.map(({ wheel }) => [wheel.corner, `The ${nameOf(wheel)}`])),
      nothing: 'None that I could see',
      again: 'Show me again',
    },
  });
  if (corner === 'nothing' || corner === 'again') return corner;
  const slotFor = (role: Slot['role']): Slot | undefined =>
    slots.find((slot) => slot.wheel.corner === corner && slot.role === role);
  const ways = Object.entries(WAYS).filter(([, { role }]) => slotFor(role));
  const { choice } = await dialogue.ask<Way | 'again'>({
    state: 'which-way',
    title: 'How did it move?',
    text: 'A wheel rolls forward when its top moves to the front.',
    wheel: corner,
    choices: { ...Object.fromEntries(ways.map(([way, { label }]) => [way, label])), again: 'Show me again' },
  });
  if (choice === 'again') return choice;
  const slot = slotFor(WAYS[choice].role);
  return slot ? { slot, sign: WAYS[choice].sign } : 'again';
}

async function replaces({ dialogue }: Session, slot: Slot, id: number, rivalId: number): Promise<boolean> {
  const { choice } = await dialogue.ask({
    state: 'two-for-one',
    title: `Which is the ${slotName(slot)}?`,
    text: 'One of the two answers was wrong.',
    doubt: `You showed VESC ${rivalId} as the ${slotName(slot)} before.`,
    wheel: slot.wheel.corner,
    choices: { again: 'Show me again', replace: `It is VESC ${id}` },
  });
  return choice === 'replace';
}
