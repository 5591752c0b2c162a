import type { Settings } from '../src/settings.ts';
import type { Connection } from './connection.ts';
import type { Controls } from './controls.ts';
import type { Feed } from './feed.ts';
import type { History } from './history.ts';

/** Everything that the page draws from. Each part of the page takes it as its properties. */
export interface Model {
  readonly settings: Settings;
  readonly feed: Feed;
  readonly history: History;
  readonly connection: Connection;
  readonly controls: Controls;
}
