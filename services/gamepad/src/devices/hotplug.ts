import { memoryStore, messageOf, silentLogger, type Logger, type Store } from '@swervebus/bus';
import type { Controls } from '../controls.ts';
import type { ControlsListener, PadListener, PadSource, Settings } from '../pad.ts';
import { mayDrive, PadChoice } from './choice.ts';
import type { Connection } from './connection.ts';
import { noPadMessage, openPad } from './open.ts';
import { findPads, nodeListing, nodesOf, SCAN_MS, type FoundPad } from './sysfs.ts';

const FULL_SCAN_EVERY = 8;

/** A pad, from when sysfs first shows it until it is gone. */
interface Entry {
  found: FoundPad;
  wasSpare: boolean;
  connection?: Connection;
  isOpening?: boolean;
  /** Why it did not open. */
  problem?: string;
  /** Where the pad's reports go: the drive pad's listener, or a spare's. */
  route?: ControlsListener & { onGone?(): void };
  controls?: Controls;
}

/** Every pad of this computer. One drives, and the others are read as spares. */
export function hotplug(settings: Settings): PadSource {
  return (listener, { store, log } = { store: memoryStore(), log: silentLogger }) => {
    const pads = new Pads(settings, listener, store, log);
    const timer = setInterval(() => pads.scan(), SCAN_MS);
    pads.scan();
    return () => {
      clearInterval(timer);
      pads.close();
    };
  };
}

class Pads {
  readonly #settings: Settings;
  readonly #listener: PadListener;
  readonly #log: Logger;
  readonly #choice: PadChoice;
  /** In the order of `device_id`. */
  #entries: Entry[] = [];
  #drive?: Entry;
  #listing = '';
  #sameListings = 0;

  constructor(settings: Settings, listener: PadListener, store: Store, log: Logger) {
    this.#settings = settings;
    this.#listener = listener;
    this.#log = log;
    this.#choice = new PadChoice(settings, store, log);
  }

  scan(): void {
    if (this.#hasSettled()) return;
    const present = findPads(this.#settings).map((found) => {
      // A pad's two nodes appear one after the other, so either one tells that it is the same pad.
      const nodes = nodesOf(found);
      const known = this.#entries.find((entry) => nodesOf(entry.found).some((node) => nodes.includes(node)));
      if (known && !known.connection && !known.isOpening) known.found = found;
      return known ?? { found, wasSpare: false };
    });
    const leaving = this.#entries.filter((entry) => entry.connection && !present.includes(entry));
    this.#entries = [...new Set([...present, ...leaving])];
    if (this.#drive && present.includes(this.#drive)) this.#markSpares(present);
    for (const entry of present) if (!entry.connection && !entry.isOpening) void this.#open(entry);
    this.#choose();
  }

  close(): void {
    for (const { connection } of this.#entries.splice(0)) connection?.close();
    this.#drive = undefined;
  }

  /** While a pad drives and no device has come or gone lately, sysfs is read in full only now and then. */
  #hasSettled(): boolean {
    const listing = nodeListing(this.#settings);
    const allOpen = this.#drive !== undefined && this.#entries.every(({ connection }) => connection);
    this.#sameListings = allOpen && listing === this.#listing ? this.#sameListings + 1 : 0;
    this.#listing = listing;
    return this.#sameListings > FULL_SCAN_EVERY && this.#sameListings % FULL_SCAN_EVERY !== 0;
  }

  async #open(entry: Entry): Promise<void> {
    entry.isOpening = true;
    try {
      entry.connection = await openPad(entry.found, this.#settings.backend);
    } catch (error) {
      const problem = messageOf(error);
      if (problem !== entry.problem && this.#entries.length > 1)
        this.#log.warn(`${problem}; it cannot latch the e-stop`);
      entry.problem = problem;
    }
    entry.isOpening = false;
    const { connection } = entry;
    const isListed = (): boolean => this.#entries.includes(entry);
    if (!isListed()) return connection?.close();
    this.#choose();
    if (!connection) return;
    if (entry !== this.#drive) this.#makeSpare(entry, connection);
    // A back end may still deliver what it had read before it was closed.
    connection.start(
      {
        onControls: (controls) => isListed() && entry.route?.onControls((entry.controls = controls)),
        onGap: () => isListed() && entry.route?.onGap(),
      },
      () => isListed() && this.#lose(entry),
    );
  }

  #lose(entry: Entry): void {
    this.#entries = this.#entries.filter((each) => each !== entry);
    this.#listing = '';
    entry.connection?.close();
    entry.route?.onGone?.();
    if (entry !== this.#drive) return;
    this.#drive = undefined;
    this.#listener.onAbsent(`no pad: ${entry.found.name} was disconnected`);
  }

  #choose(): void {
    if (this.#drive) return;
    const chosen = this.#choice.pick(this.#entries);
    const pads = this.#entries.map(({ found }) => found);
    if (chosen?.connection) {
      if (!this.#choice.knows(chosen.found)) this.#choice.remember(chosen.found);
      this.#makeDrive(chosen, chosen.connection);
    } else if (chosen) {
      if (chosen.problem) this.#listener.onAbsent(chosen.problem);
    } else if (pads.length === 0) {
      this.#listener.onAbsent(noPadMessage());
    } else {
      // Also name the pads that cannot be read, since the takeover buttons would do nothing on them.
      const problems = this.#entries.flatMap(({ connection, problem }) =>
        connection ? [] : (problem ?? []),
      );
      this.#listener.onAbsent([this.#choice.whyNone(pads), ...problems].join('; '));
    }
  }

  #takeOver(entry: Entry, connection: Connection): void {
    const former = this.#drive;
    if (former?.connection) {
      this.#listener.onAbsent(`${entry.found.name} takes over`);
      this.#makeSpare(former, former.connection);
    }
    this.#choice.remember(entry.found);
    this.#makeDrive(entry, connection);
  }

  #makeDrive(entry: Entry, connection: Connection): void {
    this.#drive = entry;
    this.#markSpares(this.#entries);
    this.#listener.onPlugged(connection);
    this.#reroute(entry, this.#listener);
  }

  #makeSpare(entry: Entry, connection: Connection): void {
    const takeOver = mayDrive(this.#settings, entry.found)
      ? () => this.#takeOver(entry, connection)
      : undefined;
    this.#reroute(entry, this.#listener.onSpare?.(connection, takeOver));
  }

  #reroute(entry: Entry, route: Entry['route']): void {
    entry.route?.onGone?.();
    entry.route = route;
    if (entry.controls) route?.onControls(entry.controls);
  }

  #markSpares(present: readonly Entry[]): void {
    const spares = present.filter((entry) => entry !== this.#drive);
    for (const entry of spares) entry.wasSpare = true;
    this.#choice.compareWith(spares.map(({ found }) => found));
  }
}
