import './no-eval.ts';
import { render, type JSX } from 'preact';
import type { Settings } from '../src/settings.ts';
import { Banner } from './components/banner.tsx';
import { Errors, Rates, Services } from './components/bus.tsx';
import { Drive } from './components/drive.tsx';
import { Faults } from './components/faults.tsx';
import { Motors } from './components/motors.tsx';
import { Pad } from './components/pad.tsx';
import { Setup } from './components/setup.tsx';
import { TopView } from './components/top-view.tsx';
import { Connection, SETUP_TOPICS } from './connection.ts';
import { Controls } from './controls.ts';
import { Feed } from './feed.ts';
import { HeldButton } from './held-button.ts';
import { History, SAMPLE_MS } from './history.ts';
import type { Model } from './model.ts';

const FRAME_MS = 66;

function Overview(model: Model): JSX.Element {
  return (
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
  );
}

const settings: Settings = await (await fetch('settings.json')).json();
const feed = new Feed();
const isSetup = new URLSearchParams(location.search).has('setup');
const connection = new Connection(settings, feed, isSetup ? SETUP_TOPICS : []);
const held = isSetup && new HeldButton(connection, feed);
const model: Model = {
  settings,
  feed,
  connection,
  history: new History(feed, settings),
  controls: new Controls(connection, feed, !isSetup),
};

document.title = `${settings.namespace} · swervebus`;
setInterval(() => model.history.sample(), SAMPLE_MS);
const page = (): JSX.Element => (
  <>
    <Banner {...model} />
    {held ? <Setup {...model} held={held} /> : <Overview {...model} />}
  </>
);
setInterval(() => document.hidden || render(page(), document.body), FRAME_MS);
