import type { JSX, TargetedPointerEvent, TargetedSubmitEvent } from 'preact';
import type { Controls, Wish } from '../controls.ts';
import type { Model } from '../model.ts';

const DEAD_ZONE = 0.12;

const PAD_NOTES: Readonly<Record<Controls['pad'], string>> = {
  none: 'A pad on this computer works too: press one of its buttons.',
  unmapped: 'The browser does not know the layout of the pad on this computer.',
  'not at rest': 'Let go of the pad on this computer, and it can drive.',
  ready: 'The pad on this computer can drive. B is the e-stop.',
};

export function Drive(model: Model): JSX.Element | null {
  const { settings, connection, controls } = model;
  if (settings.replay) return null;
  if (!connection.mayWrite || (connection.refusal && !connection.live)) return <LoginForm {...model} />;
  const { forward, right, turn } = controls.wish;
  return (
    <section>
      <h2>
        Drive
        <a class="link" href="?setup">
          set-up
        </a>
        {connection.login && (
          <button class="link" onClick={() => connection.setLogin(undefined)}>
            log out
          </button>
        )}
      </h2>
      <div class="sticks">
        <Stick
          id="move"
          controls={controls}
          x={right}
          y={forward}
          toWish={(x, y) => ({ right: x, forward: y })}
        />
        <div class="beside">
          <Stick id="steer" controls={controls} x={turn} y={0} toWish={(x) => ({ turn: x })} />
          <label>
            Speed limit <b>{Math.round(controls.speed * 100)}%</b>
            <input
              type="range"
              min="0.2"
              max="1"
              step="0.1"
              value={controls.speed}
              onInput={({ currentTarget }) => (controls.speed = currentTarget.valueAsNumber)}
            />
          </label>
        </div>
      </div>
      <p class="hint keys">
        <kbd>W</kbd> <kbd>A</kbd> <kbd>S</kbd> <kbd>D</kbd> move, <kbd>Q</kbd> <kbd>E</kbd> turn.{' '}
        {PAD_NOTES[controls.pad]}
      </p>
    </section>
  );
}

interface StickProps {
  readonly id: 'move' | 'steer';
  readonly controls: Controls;
  /** Where to draw the knob: right and up, each −1…1. */
  readonly x: number;
  readonly y: number;
  readonly toWish: (x: number, y: number) => Partial<Wish>;
}

function Stick({ id, controls, x, y, toWish }: StickProps): JSX.Element {
  type Touch = TargetedPointerEvent<HTMLDivElement>;
  const wishAt = ({ currentTarget, clientX, clientY }: Touch): Partial<Wish> => {
    const { left, top, width, height } = currentTarget.getBoundingClientRect();
    const axis = (fraction: number): number => {
      const value = Math.max(-1, Math.min(1, (fraction - 0.5) * 2.6));
      return Math.abs(value) < DEAD_ZONE ? 0 : value;
    };
    return toWish(axis((clientX - left) / width), -axis((clientY - top) / height));
  };
  const press = (event: Touch): void => {
    event.currentTarget.setPointerCapture(event.pointerId);
    controls.press(id, wishAt(event));
  };
  const release = (): void => controls.release(id);
  return (
    <div
      id={id}
      class="stick"
      onPointerDown={press}
      onPointerMove={(event) => controls.move(id, wishAt(event))}
      onPointerUp={release}
      onPointerCancel={release}
      onLostPointerCapture={release}
      onContextMenu={(event) => {
        // Holding a stick counts as a long touch, which would open the context menu.
        event.preventDefault();
        event.stopPropagation();
      }}
    >
      <span style={{ left: `${50 + x * 32}%`, top: `${50 - y * 32}%` }}>
        {id === 'move' ? 'move' : 'turn'}
      </span>
    </div>
  );
}

export function LoginForm({ connection }: Model): JSX.Element {
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const [username = '', password = ''] = [...event.currentTarget.querySelectorAll('input')].map(
      ({ value }) => value.trim(),
    );
    connection.setLogin({ username, password });
  };
  return (
    <section>
      <h2>Log in to drive and stop</h2>
      <form onSubmit={submit}>
        <input
          name="username"
          aria-label="User name"
          autocomplete="username"
          defaultValue="operator"
          required
        />
        <input
          name="password"
          aria-label="Password"
          type="password"
          autocomplete="current-password"
          placeholder="password"
          required
        />
        <button>Log in</button>
      </form>
      <p class={connection.refusal ? 'hint error' : 'hint'} id="login-note">
        {connection.refusal ?? (
          <>
            On the rover, <code>swervebus login</code> prints it.
          </>
        )}
      </p>
    </section>
  );
}
