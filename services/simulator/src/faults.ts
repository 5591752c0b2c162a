import { Refusal, type SimFault } from '@swervebus/messages';
import type { Rover } from './rover.ts';
import type { Troubles } from './vesc.ts';

/** What `value` means for the faults that take one. */
const VALUES: Partial<Record<SimFault['type'], { what: string; min: number; max: number; usual: number }>> = {
  fault: { what: 'a whole fault code', min: 1, max: 255, usual: 4 },
  slip: { what: 'a fraction', min: -1, max: 10, usual: 0.3 },
  heat: { what: 'a temperature in °C', min: -40, max: 200, usual: 90 },
  low_battery: { what: 'a voltage', min: 1, max: 100, usual: 19 },
  move_by_hand: { what: 'an angle in VESC degrees', min: -3600, max: 3600, usual: 15 },
  zero_shift: { what: 'an angle in VESC degrees', min: -360, max: 360, usual: 90 },
  foreign_sender: { what: 'a speed in ERPM', min: -100_000, max: 100_000, usual: 3000 },
};
/** Default durations of the faults that end by themselves. */
const USUAL_MS: Partial<Record<SimFault['type'], number>> = { reboot: 1000, move_by_hand: 250 };
const ONE_OR_ALL: readonly SimFault['type'][] = ['power_off', 'kill_switch', 'clear'];

/** The fault with its defaults filled in. Throws a Refusal if it makes no sense on this rover. */
export function completeFault(fault: SimFault, { vescs, wheels }: Rover): SimFault {
  const { type, id } = fault;
  if (type === 'low_battery' || type === 'link_down') {
    if (id !== undefined) throw new Refusal(`${type} strikes the whole rover, and takes no id`, 'id');
  } else if (!ONE_OR_ALL.includes(type) || id !== undefined) {
    const ids = type === 'slip' ? wheels.map(({ drive }) => drive.id) : [...vescs.keys()];
    if (id === undefined || !ids.includes(id))
      throw new Refusal(`${type} needs one of the ids ${ids.join(', ')}`, 'id');
  }

  const range = VALUES[type];
  const value = fault.value ?? range?.usual;
  if (value !== undefined) {
    if (!range) throw new Refusal(`${type} takes no value`, 'value');
    if (value < range.min || value > range.max || (type === 'fault' && !Number.isInteger(value)))
      throw new Refusal(`${type} takes ${range.what} from ${range.min} to ${range.max}`, 'value');
  }
  return { type, id, value, duration_ms: fault.duration_ms ?? USUAL_MS[type] };
}

/** What the faults in force do to one VESC. */
export function troublesOf(faults: readonly SimFault[], vescId: number): Troubles {
  const troubles: Troubles = {};
  for (const { type, id = vescId, value = 1, duration_ms = Infinity } of faults)
    if (id === vescId) troubles[type] = type === 'move_by_hand' ? (value * 1000) / duration_ms : value;
  return troubles;
}
