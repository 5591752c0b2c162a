import { open } from 'node:fs/promises';
import { messageOf } from '@swervebus/bus';
import type { Controls } from '../controls.ts';
import type { Connection } from './connection.ts';
import { EvdevRumble } from './evdev-rumble.ts';
import { xboxRumbleReport } from './hid-reports.ts';
import type { FoundPad, HidNode } from './sysfs.ts';

/** Opens a pad's hidraw node with node-hid, which reads on a thread of its own. */
export async function openHid(found: FoundPad, { path, model }: HidNode): Promise<Connection> {
  // node-hid's errors carry no code, so this finds out first whether the node is there and may be used.
  await (await open(path, 'r+')).close();
  const device = await import('node-hid')
    .then(({ default: hid }) => hid.HIDAsync.open(path))
    .catch((error: unknown) => {
      throw new Error(`node-hid failed: ${messageOf(error).split('\n')[0]}`);
    });
  const evdevRumble = new EvdevRumble(found.evdev);
  const link = found.wireless ? 'wireless' : 'wired';

  return {
    name: found.name,
    backend: 'hid',
    link: model.family === 'sony' ? 'streaming' : link,
    async rumble(intensity, durationMs) {
      // On other pads the kernel's driver owns the output reports, which also set the lights, so rumble through evdev.
      if (model.family === 'xbox') await device.write(xboxRumbleReport(intensity, durationMs));
      else await evdevRumble.play(intensity, durationMs);
    },
    start(listener, onLost) {
      let newest: Controls | undefined;
      device.on('error', onLost).on('data', (report: Buffer) => {
        const controls = model.decode(report, newest);
        if (controls) listener.onControls((newest = controls));
      });
    },
    close() {
      evdevRumble.close();
      device.close().catch(() => {});
    },
  };
}
