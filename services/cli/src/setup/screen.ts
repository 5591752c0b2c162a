import { printable } from '@swervebus/bus';
import type { Corner, SetupView } from '@swervebus/messages';

/** The keys to hold, for the first, second and third button. */
export const HOLD_KEYS: readonly string[] = ['j', 'k', 'l'];
const MARKS = { open: ' ', current: '>', done: '✓', skipped: '-' };

/** What to type for a choice. A number is taken for a measurement, so choices go by letter, or by name. */
export function choiceFor(view: SetupView, typed: string): { choice: string; value?: number } | undefined {
  const text = typed.trim().toLowerCase();
  const [first] = view.choices;
  if (view.number !== undefined && first && text !== '' && Number.isFinite(Number(text)))
    return { choice: first.id, value: Number(text) };
  const named = [...view.exits, ...view.steps].find(({ id, label }) =>
    [id, label.toLowerCase()].includes(text),
  );
  const listed = view.choices.find((_, index) => text === shortcut(view, index));
  const id = (listed ?? named)?.id;
  return id === undefined ? undefined : { choice: id };
}

function shortcut({ number }: SetupView, index: number): string | undefined {
  if (number === undefined) return String(index + 1);
  return index === 0 ? undefined : 'abcdefghi'[index - 1];
}

export function draw(view: SetupView): string[] {
  const picture = view.notes.length > 0 ? [] : drawRover(view);
  const readings = view.readings.map(({ label, value, moved }) => `${moved ? '*' : ' '} ${label}: ${value}`);
  const beside = Array.from(
    { length: Math.max(picture.length, readings.length) },
    (_, row) => (picture[row] ?? '').padEnd(26) + (readings[row] ?? ''),
  );
  return [
    view.steps.map(({ label, status }) => MARKS[status] + label).join(' '),
    '',
    view.title.toUpperCase(),
    view.text,
    ...(view.doubt === undefined ? [] : [`! ${view.doubt}`]),
    '',
    ...view.notes,
    ...beside,
    '',
    ...view.holds.map(({ label }, index) => `  hold ${HOLD_KEYS[index]}   ${label}`),
    ...view.choices.map(
      ({ label }, index) => `  ${(shortcut(view, index) ?? view.number ?? '').padEnd(8)} ${label}`,
    ),
    `Type ${view.exits.length > 0 ? "a choice, skip, pause or a step's name" : "a choice or a step's name"}, then Enter. Space: e-stop. Ctrl-C: quit.`,
  ].map((line) => printable(line));
}

function drawRover({ wheels, wheel }: SetupView): string[] {
  const at = (corner: Corner): string => {
    if (!wheels.some((each) => each.corner === corner)) return '      ';
    return corner === wheel ? `>[${corner}]<` : ` [${corner}] `;
  };
  return [
    '        front',
    `${at('FL')}+-------+${at('FR')}`,
    '      |   ^   |',
    `${at('BL')}+-------+${at('BR')}`,
  ];
}
