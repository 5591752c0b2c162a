import { at, requests, topics, type SetupView } from '@swervebus/messages';
import type { JSX, TargetedSubmitEvent } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { HeldButton } from '../held-button.ts';
import type { Model } from '../model.ts';
import { LoginForm } from './drive.tsx';
import { Hands } from './hands.tsx';
import { RoverPicture } from './rover-picture.tsx';

const MARKS = { open: '', current: '', done: '✓ ', skipped: '– ' };
/** Choices that are not stressed, even when they come first. */
const UNUSUAL = ['back', 'forget'];
const SETTLING_MS = 250;

type Answer = (choice: string, value?: number) => void;

/** Draws the question that the set-up service asks. The page keeps nothing, so a reload loses nothing. */
export function Setup({ held, ...model }: Model & { held: HeldButton }): JSX.Element {
  const { feed, connection } = model;
  const isRunning = feed.readAll(at(topics.presence, 'setup')).some(({ message }) => message.online);
  const view = isRunning ? feed.read(topics.setupState)?.message : undefined;
  const answer: Answer = (choice, value) => {
    const ask = { prompt: view?.prompt, choice, value, transaction: '' };
    connection.send(requests.answerSetup.request, ask);
  };
  return (
    <main class={connection.live ? 'setup' : 'setup offline'}>
      {!connection.mayWrite && <LoginForm {...model} />}
      {view ? (
        <section id="setup" data-state={view.state} data-prompt={view.prompt}>
          <Settling key={view.prompt} enabled={connection.mayWrite}>
            <Question view={view} held={held} answer={answer} />
          </Settling>
        </section>
      ) : (
        <section>The set-up service is not running.</section>
      )}
      {view && view.state !== 'closed' && <Hands {...model} wheel={view.wheel} />}
      <nav>
        {view?.steps.map(({ id, label, status }) => (
          <button class={status} title={status} disabled={!connection.mayWrite} onClick={() => answer(id)}>
            {MARKS[status]}
            {label}
          </button>
        ))}
        <a href="./">Dashboard</a>
      </nav>
    </main>
  );
}

/** Scrolls a new question into view, and briefly blocks answers so that a double tap cannot answer two questions. */
function Settling({ enabled, children }: { enabled: boolean; children: JSX.Element }): JSX.Element {
  const [isSettled, setSettled] = useState(false);
  useEffect(() => {
    scrollTo(0, 0);
    const timer = setTimeout(() => setSettled(true), SETTLING_MS);
    return () => clearTimeout(timer);
  }, []);
  return <fieldset disabled={!enabled || !isSettled}>{children}</fieldset>;
}

function Question({
  view,
  held,
  answer,
}: {
  view: SetupView;
  held: HeldButton;
  answer: Answer;
}): JSX.Element {
  const step = view.steps.findIndex(({ status }) => status === 'current');
  const [first, ...rest] = view.choices;
  const isDiff = view.state === 'confirm-save';
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    if (first) answer(first.id, event.currentTarget.querySelector('input')?.valueAsNumber);
  };
  return (
    <>
      <h2>{step < 0 ? 'Set-up' : `Step ${step + 1} of ${view.steps.length}: ${view.steps[step]?.label}`}</h2>
      <h3 aria-live="polite">{view.title}</h3>
      <p>{view.text}</p>
      {view.doubt && (
        <p class="doubt" role="alert">
          {view.doubt}
        </p>
      )}
      {view.notes.length > 0 ? (
        <ul class={isDiff ? 'notes diff' : 'notes'}>
          {view.notes.map((note) => (
            <li class={note.startsWith('-') || /NOT|skipped/.test(note) ? 'error' : ''}>{note}</li>
          ))}
        </ul>
      ) : (
        <div class="scene">
          <RoverPicture wheels={view.wheels} wheel={view.wheel} gesture={view.gesture} />
          {view.readings.length > 0 && (
            <ul class="readings">
              {view.readings.map(({ label, value, moved }) => (
                <li class={moved ? 'moved' : ''}>
                  {label} <b>{value}</b>
                </li>
              ))}
            </ul>
          )}
        </div>
      )}
      <div class="row">
        {view.holds.map((hold) => (
          <Hold {...hold} prompt={view.prompt} held={held} />
        ))}
      </div>
      <form onSubmit={submit}>
        {view.number && (
          <label>
            <input type="number" step="any" inputMode="decimal" required /> {view.number}
          </label>
        )}
        {first && (
          <button
            data-choice={first.id}
            class={!UNUSUAL.includes(first.id) && rest.length < 2 ? 'usual' : ''}
          >
            {first.label}
          </button>
        )}
        {rest.map(({ id, label }) => (
          <button type="button" data-choice={id} onClick={() => answer(id)}>
            {label}
          </button>
        ))}
      </form>
      <div class="exits">
        {view.exits.map(({ id, label }) => (
          <button class="link" data-choice={id} onClick={() => answer(id)}>
            {label}
          </button>
        ))}
      </div>
    </>
  );
}

type HoldProps = SetupView['holds'][number] & { prompt: number; held: HeldButton };

function Hold({ id, label, move, prompt, held }: HoldProps): JSX.Element {
  const release = (): void => held.release();
  return (
    <button
      class={held.id === id ? 'hold down' : 'hold'}
      data-hold={id}
      onPointerDown={({ button }) => button === 0 && held.press(id, move, prompt)}
      onKeyDown={({ key, repeat }) => key === 'Enter' && !repeat && held.press(id, move, prompt)}
      // Otherwise, lifting the finger would click whatever the next question has put under it.
      onTouchStart={(event) => event.preventDefault()}
      onPointerUp={release}
      onPointerLeave={release}
      onPointerCancel={release}
      onKeyUp={release}
      onBlur={release}
      onContextMenu={(event) => event.preventDefault()}
    >
      {label}
      <small>moves while held</small>
    </button>
  );
}
