import { messageOf } from '@swervebus/bus';
import type { PadSource, Settings } from '../pad.ts';
import type { Connection } from './connection.ts';
import { openChosenPad } from './open.ts';
import { SCAN_MS } from './sysfs.ts';

/** Whichever pad the settings point to now. It is for looking at a pad: to drive, use `hotplug`. */
export function followPad(settings: Settings): PadSource {
  return (listener) => {
    let current: Connection | undefined;
    let nextScan: NodeJS.Timeout | undefined;
    let stopped = false;

    const goWithout = (reason: string): void => {
      current?.close();
      current = undefined;
      if (stopped) return;
      listener.onAbsent(reason);
      nextScan = setTimeout(scan, SCAN_MS);
    };

    const use = (pad: Connection): void => {
      if (stopped) return pad.close();
      current = pad;
      listener.onPlugged(pad);
      // A back end may still deliver what it had read before it was closed.
      pad.start(
        {
          onControls: (controls) => current === pad && listener.onControls(controls),
          onGap: () => current === pad && listener.onGap(),
        },
        () => current === pad && goWithout(`no pad: ${pad.name} was disconnected`),
      );
    };

    const scan = (): void => {
      openChosenPad(settings)
        .then(use)
        .catch((error: unknown) => goWithout(messageOf(error)));
    };

    scan();
    return () => {
      stopped = true;
      clearTimeout(nextScan);
      goWithout('stopped');
    };
  };
}
