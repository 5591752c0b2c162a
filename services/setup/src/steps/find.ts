import { wheelsOf, type Wheel } from '@swervebus/config';
import type { SetupView } from '@swervebus/messages';
import { keyOf, nameOf, reading, type Session, type Step } from '../step.ts';
import { slotName, type Finding, type Slot } from './slots.ts';
import { findByNudge } from './nudge.ts';

/** Smaller motion is gear backlash. `drive` is in counts (one electrical turn), and `steer` in VESC degrees. */
const LEAST = { drive: 6, steer: 3 };
/** The VESC in question must have moved this many times as far as any other. */
const CLEAR_LEAD = 3;

/** Learns which VESC moves which wheel, and which way. */
export const find: Step = {
  id: 'find',
  label: 'Wheels',
  stance: 'lifted',
  identifies: true,
  outdates: ['settings', 'steering', 'power', 'stops', 'distance', 'spin', 'braking'],
  spares: { keys: /\.invert_drive$/, steps: ['settings', 'steering', 'power'] },
  async run(session) {
    const wheels = wheelsOf(session.draft);
    // Drives first: steering a module often turns its drive motor too, which is then known and ignored.
    const slots = (['drive', 'steer'] as const).flatMap((role) =>
      wheels.filter((wheel) => wheel[role]).map((wheel): Slot => ({ wheel, role })),
    );
    const found = new Map<Slot, Finding>();
    for (let slot = slots[0]; slot; slot = slots.find((each) => !found.has(each))) {
      const free = candidates(session, wheels).filter((id) => !slotOf(found, id));
      const finding = await findByHand(session, slot, free, found);
      const result = finding ? { slot, finding } : await findByNudge(session, slots, free, found);
      if (result) found.set(result.slot, result.finding);
    }

    const all = slots.flatMap((slot) => {
      const finding = found.get(slot);
      return finding ? { ...slot, ...finding, key: keyOf(session.draft, slot.wheel.corner) } : [];
    });
    return {
      changes: Object.fromEntries(
        all.flatMap(({ key, role, id, inverted }): [string, number | boolean][] => [
          [`${key}.${role}_id`, id],
          [`${key}.invert_${role}`, inverted],
        ]),
      ),
      notes: all.map(
        (each) => `VESC ${each.id} is the ${slotName(each)}${each.inverted ? ', reversed' : ''}`,
      ),
    };
  },
};

/** A VESC that only reports another's steering moves with it, and is no wheel's motor. */
function candidates({ bench }: Session, wheels: readonly Wheel[]): number[] {
  const motors = wheels.flatMap(({ drive, steer }) => [drive.id, steer?.id]);
  const sensors = wheels.map(({ steer }) => steer?.feedbackId).filter((id) => !motors.includes(id));
  return bench.ids.filter((id) => !sensors.includes(id));
}

function slotOf(found: ReadonlyMap<Slot, Finding>, id: number): Slot | undefined {
  return [...found].find(([, finding]) => finding.id === id)?.[0];
}

/** Undefined if the user wants a nudge instead. */
async function findByHand(
  { dialogue, bench }: Session,
  slot: Slot,
  free: readonly number[],
  found: ReadonlyMap<Slot, Finding>,
): Promise<Finding | undefined> {
  const { wheel, role } = slot;
  const peers = [...found].filter(([other]) => other.role === role).map(([, { id }]) => id);
  for (let doubt: string | undefined; ;) {
    const since = bench.mark();
    const travelOf = (id: number): number => since(id)[role === 'drive' ? 'counts' : 'turned_deg'];
    const { choice } = await dialogue.ask({
      state: `${role}-by-hand`,
      title: `${role === 'drive' ? 'Roll' : 'Steer'} the ${nameOf(wheel)} wheel`,
      text:
        role === 'drive'
          ? 'Point it ahead, and roll it forward by hand for about half a turn: its top moves to the front.'
          : 'Turn it clockwise by hand, as seen from above, by about 45°.',
      doubt,
      wheel: wheel.corner,
      gesture: role === 'drive' ? 'roll' : 'clockwise',
      choices: { done: 'I have done that', nudge: 'Nothing shows: nudge a motor' },
      readings: (): SetupView['readings'] =>
        bench.ids.map((id) => {
          const known = slotOf(found, id);
          const value = `${travelOf(id).toFixed(0)}${role === 'drive' ? ' counts' : '°'}`;
          const label = `VESC ${id}${known ? ` ${known.wheel.corner} ${known.role}` : ''}`;
          return reading(label, bench.hears(id) ? value : 'silent', Math.abs(travelOf(id)) >= LEAST[role]);
        }),
    });
    if (choice === 'nudge') return undefined;

    const size = (id: number | undefined): number => (id === undefined ? 0 : Math.abs(travelOf(id)));
    const [most, next] = [...free, ...peers].toSorted((a, b) => size(b) - size(a));
    const known = most === undefined ? undefined : slotOf(found, most);
    if (most === undefined || size(most) < LEAST[role])
      doubt = 'No VESC saw that. Turn it further. A motor with no sensor shows nothing, and needs a nudge.';
    else if (known) doubt = `That was VESC ${most}, which you showed as the ${slotName(known)}.`;
    else if (size(most) < CLEAR_LEAD * size(next))
      doubt = `VESC ${most} and VESC ${next} both moved. Move only this one, in only this way.`;
    else return { id: most, inverted: travelOf(most) < 0 };
  }
}
