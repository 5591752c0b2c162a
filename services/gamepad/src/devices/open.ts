import { messageOf } from '@swervebus/bus';
import { quote } from '@swervebus/messages';
import type { Backend, Settings } from '../pad.ts';
import { firstChoice, noSuchPad } from './choice.ts';
import { errorCode, type Connection } from './connection.ts';
import { openEvdev } from './evdev.ts';
import { openHid } from './hid.ts';
import { findPads, nodesOf, type FoundPad } from './sysfs.ts';

/** A pad as `swervebus gamepads` and `swervebus doctor` show it. */
export interface PadListing {
  /** What `device_id` takes. */
  readonly index: number;
  readonly name: string;
  readonly id: string;
  /** What `device_serial` and `device_port` take. Empty where a pad has none. */
  readonly serial: string;
  readonly port: string;
  readonly wireless: boolean;
  readonly paths: readonly string[];
  /** The back end that opens it. Undefined if none does. */
  readonly backend?: Backend;
  /** Its A and B are marked the other way round. */
  readonly swapsAB?: boolean;
  /** Why no back end opens the pad, and the fix. */
  readonly problem?: string;
}

/** Lists the pads, and tries each as the service would. A service that is reading one is not disturbed. */
export function listPads(settings: Settings): Promise<PadListing[]> {
  return Promise.all(
    findPads(settings).map(async (found, index) => {
      const { name, id, serial, port, wireless } = found;
      const listing = { index, name, id, serial, port, wireless, paths: nodesOf(found) };
      try {
        const connection = await openPad(found, settings.backend);
        connection.close();
        return { ...listing, backend: connection.backend, swapsAB: connection.swapsAB };
      } catch (error) {
        return { ...listing, problem: messageOf(error) };
      }
    }),
  );
}

/** What to say when no pad is found at all. */
export function noPadMessage(platform: NodeJS.Platform = process.platform): string {
  return platform === 'linux'
    ? 'no pad: plug one in, or pair one over Bluetooth'
    : 'no pad: this service reads pads on Linux only; drive from the dashboard, which reads them in the browser';
}

/** Opens the pad that the settings name. Rejects with the reason why there is none. */
export async function openChosenPad(settings: Settings): Promise<Connection> {
  const pads = findPads(settings);
  const chosen = firstChoice(settings, pads);
  if (!chosen) throw new Error(pads.length === 0 ? noPadMessage() : noSuchPad(settings, pads));
  return openPad(chosen, settings.backend);
}

export async function openPad(found: FoundPad, backend: Settings['backend']): Promise<Connection> {
  const { hid, evdev } = found;
  const ways = [
    hid && backend !== 'evdev' ? [{ path: hid.path, open: () => openHid(found, hid) }] : [],
    evdev && backend !== 'hid' ? [{ path: evdev.path, open: () => openEvdev(found, evdev) }] : [],
  ].flat();
  const problems =
    ways.length > 0 ? [] : [`the ${backend} back end cannot see it: set gamepad.backend to auto`];
  for (const { path, open } of ways) {
    try {
      return await open();
    } catch (error) {
      problems.push(explain(error, path));
    }
  }
  throw new Error(`cannot read ${quote(found.name)}: ${problems.join('; ')}`);
}

export function explain(error: unknown, path: string): string {
  const isEvdev = /event\d+$/.test(path);
  switch (errorCode(error)) {
    case 'EACCES':
      return isEvdev
        ? `no permission for ${path} (run \`sudo usermod -aG input $USER\` and log in again)`
        : `no permission for ${path} (add the udev rule from docs/gamepad.md)`;
    case 'EPERM':
      return `the container may not use ${path} (add it to device_cgroup_rules)`;
    case 'ENOENT':
      return `${path} is missing (in a container, bind-mount ${isEvdev ? '/dev/input' : '/dev'})`;
    default:
      return messageOf(error);
  }
}
