import './no-eval.ts';
import { render, type JSX } from 'preact';
import type { Settings } from '../src/settings.ts';
import { Banner } from './components/banner.tsx';
import { Errors, Rates, Services } from './components/bus.tsx';
import { Drive } from './components/drive.tsx';
import { Faults } from './components/faults.tsx';
import { Motors } from './components/motors.tsx';
import { Pad } from './components/pad.tsx';
import { TopView } from './components/top-view.tsx';
import { Connection } from './connection.ts';
import { Controls } from './controls.ts';
import { Feed } from './feed.ts';
import { History, SAMPLE_MS } from './history.ts';
import type { Model } from './model.ts';

const FRAME_MS = 66;

function Page(model: Model): JSX.Element {
  return (
    <>
      <Banner {...model} />
      <main class={model.connection.live ? '' : 'offline'}>
        <TopView {...model} />
        <div class="column">
          <Drive {...model} />
          <Pad {...model} />
        </div>
        <Motors {...model} />
        <div class="details">
          <div class="column">
            <Services {...model} />
            <Faults {...model} />
          </div>
          <Errors {...model} />
          <Rates {...model} />
        </div>
      </main>
    </>
  );
}

const settings: Settings = await (await fetch('settings.json')).json();
const feed = new Feed();
const connection = new Connection(settings, feed);
const model: Model = {
  settings,
  feed,
  connection,
  history: new History(feed, settings),
  controls: new Controls(connection, feed),
};

document.title = `${settings.namespace} · swervebus`;
setInterval(() => model.history.sample(), SAMPLE_MS);
setInterval(() => document.hidden || render(<Page {...model} />, document.body), FRAME_MS);
