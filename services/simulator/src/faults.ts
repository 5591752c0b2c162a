import { Refusal, type SimFault } from '@swervebus/messages';
import type { Rover } from './rover.ts';

/** What `value` means for the faults that take one. */
const VALUES: Partial<Record<SimFault['type'], { what: string; min: number; max: number; usual: number }>> = {
  fault: { what: 'a whole fault code', min: 1, max: 255, usual: 4 },
  slip: { what: 'a fraction', min: -1, max: 10, usual: 0.3 },
  heat: { what: 'a temperature in °C', min: -40, max: 200, usual: 90 },
  low_battery: { what: 'a voltage', min: 1, max: 100, usual: 19 },
};
const BOOT_MS = 1000;

/** The fault with its defaults filled in. Throws a Refusal if it makes no sense on this rover. */
export function completeFault(fault: SimFault, { vescs, wheels }: Rover): SimFault {
  const { type, id } = fault;
  if (type === 'low_battery' || type === 'link_down') {
    if (id !== undefined) throw new Refusal(`${type} strikes the whole rover, and takes no id`, 'id');
  } else if (type !== 'clear' || id !== undefined) {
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
  return { type, id, value, duration_ms: fault.duration_ms ?? (type === 'reboot' ? BOOT_MS : undefined) };
}
