import { topics } from '@swervebus/messages';
import type { JSX } from 'preact';
import { age } from '../format.ts';
import type { Model } from '../model.ts';

/** Three missed reports. */
const UNRESPONSIVE_MS = 3500;
const LEVELS = ['ok', 'warn', 'error', 'error'] as const;

export function Services({ feed, history }: Model): JSX.Element {
  const rows = feed.readAll(topics.presence).map(({ params: [service, instance], message: presence }) => {
    const diagnosis = history.diagnoses.get(`${service} ${instance}`);
    const silentMs = diagnosis ? performance.now() - diagnosis.at : 0;
    const [level, state, note] = !presence.online
      ? [presence.reason === 'stopped' ? '' : 'error', 'offline', presence.reason]
      : silentMs > UNRESPONSIVE_MS
        ? ['error', 'silent', `last heard ${age(silentMs)}`]
        : [
            LEVELS[diagnosis?.level ?? 0],
            presence.active === false ? 'standby' : 'online',
            diagnosis?.message,
          ];
    return (
      <tr title={instance}>
        <th>{service}</th>
        <td>
          <span class={`tag ${level}`}>{state}</span>
        </td>
        <td class="note">{note}</td>
      </tr>
    );
  });
  return (
    <section id="services">
      <h2>Services</h2>
      <table>
        <tbody>{rows}</tbody>
      </table>
    </section>
  );
}

export function Errors({ history }: Model): JSX.Element {
  return (
    <section id="errors">
      <h2>Refused messages</h2>
      {history.errors.length === 0 && <p class="hint">None since this page was opened.</p>}
      {history.errors.map(({ time, service, topic, field, cause }) => (
        <p class="refusal">
          <small>{[time, service, topic, field].filter(Boolean).join(' · ')}</small>
          {cause}
        </p>
      ))}
    </section>
  );
}

export function Rates({ feed }: Model): JSX.Element {
  const rates = feed.rates();
  return (
    <section>
      <h2>Topics</h2>
      <ul class="rates">
        {rates.map(({ name, hz, ageMs }) => (
          <li class={hz > 0 ? '' : 'quiet'}>
            <span title={name}>{name}</span> <b>{hz > 0 ? `${hz.toFixed(hz < 1 ? 1 : 0)} Hz` : age(ageMs)}</b>
          </li>
        ))}
      </ul>
    </section>
  );
}
