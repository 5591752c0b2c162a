import { STICKS_AT_REST, topics } from '@swervebus/messages';
import type { JSX } from 'preact';
import type { Model } from '../model.ts';

/** A gamepad service repeats its state every second, and four times as often over a network. */
const PAD_STALE_MS = 3500;
const REMOTE_PAD_STALE_MS = 1250;

/** Who is in command, the rover's pad, and what the sticks say. */
export function Pad({ feed }: Model): JSX.Element {
  const pads = feed
    .readAll(topics.padState)
    .filter(({ ageMs, message }) => ageMs < (message.link ? REMOTE_PAD_STALE_MS : PAD_STALE_MS));
  const pad = (pads.find(({ message }) => message.state !== 'none') ?? pads[0])?.message;
  const drive = feed.read(topics.driveState)?.message;
  const sticks = feed.fresh(topics.swerve)?.data;
  const [forward, right, leftTrigger, rightTrigger] = sticks ?? STICKS_AT_REST;
  const level = pad?.state === 'ready' ? 'ok' : pad?.state === 'none' ? '' : 'warn';
  return (
    <section>
      <h2>Command</h2>
      <dl class="facts">
        <dt>Source</dt>
        <dd id="source">
          <b>{drive?.source || 'none'}</b>{' '}
          {drive?.field_oriented && <span class="tag warn">field-oriented</span>}{' '}
          {drive?.x_lock && <span class="tag warn">X-lock</span>}
        </dd>
        <dt>Pad</dt>
        <dd id="pad" title={pad?.message}>
          <span class={`tag ${level}`}>{pad?.state.replaceAll('-', ' ') ?? 'not heard'}</span> {pad?.name}{' '}
          {pad?.link && (
            <span class={pad.link.problem ? 'tag warn' : 'tag'}>
              {pad.link.problem ?? `round trip ${pad.link.round_trip_ms ?? '?'} ms`}
            </span>
          )}
        </dd>
        <Axis label="Forward" value={forward} stale={!sticks} />
        <Axis label="Right" value={right} stale={!sticks} />
        <Axis label="Clockwise" value={(rightTrigger - leftTrigger) / 2} stale={!sticks} />
      </dl>
    </section>
  );
}

function Axis({ label, value, stale }: { label: string; value: number; stale: boolean }): JSX.Element {
  return (
    <>
      <dt>{label}</dt>
      <dd class={stale ? 'bar stale' : 'bar'}>
        <i style={{ left: `${50 + Math.min(0, value) * 50}%`, width: `${Math.abs(value) * 50}%` }} />
      </dd>
    </>
  );
}
