import { LINK_DOWN_MS } from '@swervebus/bus/link-monitor';
import { at, topics } from '@swervebus/messages';
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Model } from '../model.ts';
import { prepareRelease } from '../release.ts';

const RELEASE_HOLD_MS = 1000;
const CONFIRM_MS = 2000;
/** A page cannot detect a keyboard, so assume that a wide screen with a mouse has one. */
const HAS_KEYBOARD = matchMedia('(pointer: fine) and (width >= 800px)');

/** The line that says why the rover is not moving, and the e-stop. It stays in view. */
export function Banner(model: Model): JSX.Element {
  const { settings, feed, connection, controls } = model;
  const { level, text } = headline(model);
  const latched = feed.read(topics.safetyState)?.message.estop ?? false;
  const cannot = settings.replay ? 'recording' : 'log in first';
  return (
    <header class={`banner ${level}`}>
      <div>
        <div class="name">
          <span class="product">swervebus · </span>
          {settings.namespace}
          {settings.replay && ' · recording'}
          {connection.live && (
            <span id="round-trip"> · round trip {connection.link.roundTripMs?.toFixed(0)} ms</span>
          )}
        </div>
        <h1 id="summary" aria-live="polite">
          {text}
        </h1>
      </div>
      {latched && connection.mayWrite && <Release {...model} />}
      <button
        id="estop"
        disabled={!connection.mayWrite}
        onPointerDown={() => controls.estop()}
        onClick={() => controls.estop()}
      >
        E‑STOP
        <small>
          {connection.mayWrite
            ? connection.estopPending
              ? 'sending…'
              : latched
                ? 'latched'
                : HAS_KEYBOARD.matches
                  ? 'space bar'
                  : 'tap to stop'
            : cannot}
        </small>
      </button>
    </header>
  );
}

function headline({ feed, connection }: Model): { level: string; text: string } {
  const { roundTripMs = 0, silentMs } = connection.link;
  if (!connection.live && connection.connected && roundTripMs > LINK_DOWN_MS / 2) {
    const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
    const text = `The link is too slow: a round trip takes ${seconds(roundTripMs)}, and this is ${seconds(silentMs)} old`;
    return { level: 'error', text };
  }
  if (!connection.live) {
    return { level: 'error', text: connection.refusal ?? `No link to the rover at ${connection.url}` };
  }
  const summary = feed.read(topics.summary)?.message;
  const current = feed.readAll(at(topics.presence, 'dashboard')).some(({ message }) => message.online);
  if (summary && current) return summary;
  const reason = feed.read(topics.safetyState)?.message.reason;
  return reason
    ? { level: 'error', text: `Stopped: ${reason}` }
    : { level: 'warn', text: 'No word from the dashboard service' };
}

/** The Release button must be held, like the pad's Menu button, so that a stray tap cannot release the e-stop. */
function Release({ connection, feed }: Model): JSX.Element {
  const timer = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  const [outcome, setOutcome] = useState('');
  const cancel = (): void => clearTimeout(timer.current);
  const begin = (): void => {
    cancel();
    setOutcome('');
    const release = prepareRelease(connection, feed);
    timer.current = setTimeout(() => {
      if (!release()) return setOutcome('no answer: not sent');
      // A release that works takes this button away.
      setTimeout(() => setOutcome('not confirmed: state unknown'), CONFIRM_MS);
    }, RELEASE_HOLD_MS);
  };
  return (
    <button
      id="release"
      onPointerDown={begin}
      onKeyDown={({ key, repeat }) => key === 'Enter' && !repeat && begin()}
      onPointerUp={cancel}
      onPointerLeave={cancel}
      onPointerCancel={cancel}
      onKeyUp={cancel}
      onBlur={cancel}
      onContextMenu={(event) => event.preventDefault()}
    >
      Release
      <small>{outcome || 'hold 1 s'}</small>
    </button>
  );
}
