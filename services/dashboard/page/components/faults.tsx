import { at, SIM_FAULT_TYPES, topics, type SimFault } from '@swervebus/messages';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Model } from '../model.ts';

const OF_ONE_VESC = {
  silence: 'Silence',
  fault: 'Fault',
  reboot: 'Reboot',
  heat: 'Overheat',
  slip: 'Slip',
  stuck: 'Jam',
  move_by_hand: 'Turn by hand',
} as const;
const OF_THE_ROVER = {
  power_off: 'Motor power off',
  kill_switch: 'Kill switch',
  low_battery: 'Low battery',
  link_down: 'CAN down',
  clear: 'Clear all',
} as const;

/** Shown only while a simulator is running. */
export function Faults({ settings, feed, connection }: Model): JSX.Element | null {
  const [id, setId] = useState(settings.motors[0]?.id);
  const simulating = feed.readAll(at(topics.presence, 'simulator')).some(({ message }) => message.online);
  if (!simulating || !connection.mayWrite) return null;

  const faults = feed.read(topics.simState)?.message.faults ?? [];
  const buttons = (labels: Partial<Record<SimFault['type'], string>>, id?: number): JSX.Element[] =>
    SIM_FAULT_TYPES.filter((type) => type in labels).map((type) => (
      <button onClick={() => connection.send(topics.simFault, { type, id })}>{labels[type]}</button>
    ));
  return (
    <section id="faults">
      <h2>Simulate a fault</h2>
      <div class="row">
        <select aria-label="VESC" onChange={({ currentTarget }) => setId(Number(currentTarget.value))}>
          {settings.motors.map((motor) => (
            <option value={motor.id}>
              {motor.id} {motor.name}
            </option>
          ))}
        </select>
        {buttons(OF_ONE_VESC, id)}
        {buttons(OF_THE_ROVER)}
      </div>
      {faults.length > 0 && (
        <p class="hint">In force: {faults.map(({ type, id }) => [type, id].join(' ').trim()).join(', ')}</p>
      )}
    </section>
  );
}
