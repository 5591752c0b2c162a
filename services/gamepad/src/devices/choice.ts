import { messageOf, type Logger, type Store } from '@swervebus/bus';
import { describeHold, takeoverHold } from '@swervebus/config';
import { quote } from '@swervebus/messages';
import * as z from 'zod';
import type { Settings } from '../pad.ts';
import type { FoundPad } from './sysfs.ts';

/** What tells one pad from another. */
export type Identity = Pick<FoundPad, 'name' | 'id' | 'serial' | 'port'>;

export interface Candidate {
  readonly found: Identity;
  /** The pad was plugged in alongside the drive pad, and has not been unplugged since. */
  readonly wasSpare: boolean;
}

const Remembered = z.object({
  version: z.literal(1),
  /** The settings under which the pad was chosen. If they change, the remembered pad is ignored. */
  settings: z.string(),
  pad: z.object({ name: z.string(), id: z.string(), serial: z.string(), port: z.string() }),
  /** How many other pads looked just the same, as those on one Xbox 360 receiver do. */
  twins: z.int().min(0),
});
type Remembered = z.output<typeof Remembered>;

const NAMING_KEYS = { device_serial: 'serial', device_port: 'port', device_name: 'name' } as const;
type NamingKey = keyof typeof NAMING_KEYS;

function namingKeys(settings: Settings): NamingKey[] {
  return (['device_serial', 'device_port', 'device_name'] as const).filter((key) => settings[key]);
}

/** Whether the settings let this pad drive. */
export function mayDrive(settings: Settings, pad: Identity): boolean {
  return namingKeys(settings).every((key) => settings[key] === pad[NAMING_KEYS[key]]);
}

/** The pad that the settings alone point to. */
export function firstChoice<Pad extends Identity>(settings: Settings, pads: readonly Pad[]): Pad | undefined {
  return namingKeys(settings).length > 0
    ? pads.find((pad) => mayDrive(settings, pad))
    : pads[settings.device_id];
}

/** Why `firstChoice` gave none of these. */
export function noSuchPad(settings: Settings, pads: readonly Identity[]): string {
  const wanted = namingKeys(settings).map((key) => `${key} ${quote(settings[key])}`);
  const isPinned = settings.device_serial || settings.device_port;
  const present = pads.map((pad, index) => `${index}: ${isPinned ? describePad(pad) : quote(pad.name)}`);
  return `no pad has ${wanted.join(' and ') || `device_id ${settings.device_id}`}; there is ${present.join(', ')}`;
}

function describePad({ name, serial, port }: Identity): string {
  return `${quote(name)}${serial ? ` (serial ${serial})` : port && ` (port ${port})`}`;
}

function looksLike(known: Identity, pad: Identity): boolean {
  return known.id === pad.id && (known.serial ? known.serial === pad.serial : known.port === pad.port);
}

/** Remembers which pad drives, and recognises it when it comes back. If in doubt, it chooses no pad. */
export class PadChoice {
  readonly #settings: Settings;
  readonly #store: Store;
  readonly #settingsText: string;
  #last: Remembered | 'unreadable' | undefined;

  constructor(settings: Settings, store: Store, log: Logger) {
    const { device_id, device_name, device_serial, device_port } = settings;
    this.#settings = settings;
    this.#store = store;
    this.#settingsText = JSON.stringify([device_id, device_name, device_serial, device_port]);
    try {
      const saved = store.load(Remembered);
      if (saved?.settings === this.#settingsText) this.#last = saved;
    } catch (error) {
      log.warn(messageOf(error));
      this.#last = 'unreadable';
    }
  }

  /** The pad that may drive without a takeover press, if there is one. */
  pick<Pad extends Candidate>(pads: readonly Pad[]): Pad | undefined {
    const last = this.#last;
    const first = firstChoice(
      this.#settings,
      pads.map(({ found }) => found),
    );
    const bySettings = pads.find(({ found }) => found === first);
    const isPinned = Boolean(this.#settings.device_serial || this.#settings.device_port);
    if (last === undefined) return bySettings;
    if (last === 'unreadable') return isPinned ? bySettings : undefined;

    const alike = pads.filter(({ found }) => mayDrive(this.#settings, found) && looksLike(last.pad, found));
    if (alike.length === 0) return isPinned ? bySettings : undefined;
    // Among identical pads, a newly plugged one is the drive pad only if all the others have stayed plugged in.
    const newcomers = alike.filter(({ wasSpare }) => !wasSpare);
    return newcomers.length === 1 && alike.length > last.twins ? newcomers[0] : undefined;
  }

  /** Why `pick` gave none of these, and what to do. */
  whyNone(pads: readonly Identity[]): string {
    const last = this.#last;
    if (!last || !pads.some((pad) => mayDrive(this.#settings, pad))) return noSuchPad(this.#settings, pads);
    const isAway = last !== 'unreadable' && !pads.some((pad) => looksLike(last.pad, pad));
    const cause = isAway
      ? `the pad that was driving, ${describePad(last.pad)}, is away`
      : 'it is not known which pad was driving';
    return `${cause}: to drive with a pad that is here, ${describeHold(takeoverHold(this.#settings))}`;
  }

  /** Takes this for the drive pad from now on. */
  remember({ name, id, serial, port }: Identity): void {
    this.#save({ version: 1, settings: this.#settingsText, pad: { name, id, serial, port }, twins: 0 });
  }

  /** Records which spares look the same as the drive pad, so that `pick` does not mistake one for it. */
  compareWith(spares: readonly Identity[]): void {
    const last = this.#last;
    if (typeof last !== 'object') return;
    // Cheap pads may all have one serial number.
    const pad = spares.some((spare) => looksLike(last.pad, spare)) ? { ...last.pad, serial: '' } : last.pad;
    const twins = Math.max(last.twins, spares.filter((spare) => looksLike(pad, spare)).length);
    if (twins !== last.twins || pad.serial !== last.pad.serial) this.#save({ ...last, pad, twins });
  }

  /** Whether this looks like the pad that is remembered. */
  knows(pad: Identity): boolean {
    return typeof this.#last === 'object' && looksLike(this.#last.pad, pad);
  }

  #save(state: Remembered): void {
    this.#last = state;
    this.#store.save(state);
  }
}
