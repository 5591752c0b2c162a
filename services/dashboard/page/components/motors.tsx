import { at, topics, type VescStatus } from '@swervebus/messages';
import type { JSX } from 'preact';
import { age, fixed } from '../format.ts';
import { PLOT_LENGTH } from '../history.ts';
import type { Model } from '../model.ts';

interface Quantity {
  readonly unit: string;
  readonly digits: number;
  /** The plot covers at least this much, so that noise does not look like an event. */
  readonly leastSpan: number;
  of(status: VescStatus): number | undefined;
  isAlarming?(value: number, model: Model): boolean;
}

const QUANTITIES: readonly Quantity[] = [
  { unit: 'ERPM', digits: 0, leastSpan: 2000, of: ({ erpm }) => erpm },
  { unit: 'A', digits: 1, leastSpan: 5, of: ({ motor_current }) => motor_current },
  {
    unit: '°C',
    digits: 0,
    leastSpan: 10,
    of: ({ fet_temp_c, motor_temp_c = -Infinity }) => fet_temp_c && Math.max(fet_temp_c, motor_temp_c),
    isAlarming: (value, { settings }) => value > settings.hotC,
  },
  {
    unit: 'V',
    digits: 1,
    leastSpan: 2,
    of: ({ voltage }) => voltage,
    isAlarming: (value, { settings }) => value < settings.lowBatteryV,
  },
];

export function Motors(model: Model): JSX.Element {
  return (
    <div class="motors">
      {model.settings.motors.map(({ id, name }) => (
        <Motor {...model} id={id} name={name} />
      ))}
    </div>
  );
}

function Motor({ id, name, ...model }: Model & { id: number; name: string }): JSX.Element {
  const reading = model.feed.read(at(topics.vescStatus, id));
  const samples = model.history.plots.get(id) ?? [];
  const [level, note] = !reading
    ? ['warn', 'never heard']
    : reading.stale
      ? ['error', `silent, ${age(reading.ageMs)}`]
      : reading.message.fault_code
        ? ['error', reading.message.fault]
        : ['ok', 'ok'];
  return (
    <section id={`vesc-${id}`} class="motor">
      <h3>
        {name} <small>{id}</small> <span class={`tag ${level}`}>{note}</span>
      </h3>
      <div class={reading?.stale === false ? 'quantities' : 'quantities stale'}>
        {QUANTITIES.map((quantity) => {
          const value = reading && quantity.of(reading.message);
          return (
            <div class={value !== undefined && quantity.isAlarming?.(value, model) ? 'error' : ''}>
              <b>{fixed(value, quantity.digits)}</b> <small>{quantity.unit}</small>
              <Plot
                values={samples.map((status) => status && quantity.of(status))}
                leastSpan={quantity.leastSpan}
              />
            </div>
          );
        })}
      </div>
    </section>
  );
}

function Plot({
  values,
  leastSpan,
}: {
  values: readonly (number | undefined)[];
  leastSpan: number;
}): JSX.Element {
  const known = values.filter((value) => value !== undefined);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const span = Math.max(leastSpan, high - low);
  const steps = values.map((value, index) => {
    if (value === undefined) return '';
    const y = 10 - ((value - (low + high) / 2) / span) * 18;
    return `${values[index - 1] === undefined ? 'M' : 'L'}${PLOT_LENGTH - values.length + index} ${y.toFixed(1)}`;
  });
  return (
    <svg class="plot" viewBox={`0 0 ${PLOT_LENGTH} 20`} preserveAspectRatio="none" aria-hidden="true">
      <path d={steps.join('')} />
    </svg>
  );
}
