import { constants, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { ControlsListener } from '../pad.ts';
import { errorCode, type Connection } from './connection.ts';
import { EVENT_BYTES, EvdevReader } from './evdev-reader.ts';
import { EvdevRumble } from './evdev-rumble.ts';
import { loadKernel } from './kernel.ts';
import type { EvdevNode, FoundPad } from './sysfs.ts';

/** How often to look for events when koffi is missing, and the event loop cannot watch the node. */
const POLL_MS = 4;
/** A pad that was plugged in with a stick held has said so by then. */
const FIRST_REPORT_MS = 300;

/** Opens a pad's evdev node. Reads never wait, so they hold up neither the event loop nor the thread pool. */
export async function openEvdev(found: FoundPad, node: EvdevNode): Promise<Connection> {
  const { layout } = node;
  if (!layout) throw new Error('the layout of its buttons is unknown');
  const kernel = await loadKernel();
  const file = await open(node.path, constants.O_RDONLY | constants.O_NONBLOCK);
  const rumble = new EvdevRumble(node);
  const buffer = Buffer.alloc(1024 * EVENT_BYTES);
  let listener: ControlsListener | undefined;
  let firstReport: NodeJS.Timeout | undefined;
  let stopReading: (() => void) | undefined;

  const close = (): void => {
    clearTimeout(firstReport);
    stopReading?.();
    stopReading = listener = undefined;
    rumble.close();
    file.close().catch(() => {});
  };

  const axisCodes = Object.keys(layout.axes)
    .map(Number)
    .filter((code) => node.axes.has(code));
  let reader: EvdevReader;
  try {
    reader = new EvdevReader(layout, () => kernel?.snapshot(file.fd, axisCodes), {
      onGap: () => listener?.onGap(),
      onControls(controls) {
        clearTimeout(firstReport);
        listener?.onControls(controls);
      },
    });
  } catch (error) {
    close();
    throw error;
  }

  /** Gives false once the device is gone. */
  const readEvents = (): boolean => {
    try {
      const length = readSync(file.fd, buffer);
      reader.read(buffer.subarray(0, length));
      return length > 0;
    } catch (error) {
      return errorCode(error) === 'EAGAIN' || errorCode(error) === 'EINTR';
    }
  };

  return {
    name: found.name,
    backend: 'evdev',
    // evdev drops values that have not changed, so through it no pad streams.
    link: found.wireless ? 'wireless' : 'wired',
    rumble: (intensity, durationMs) => rumble.play(intensity, durationMs),
    close,
    start(newListener, onLost) {
      listener = newListener;
      const tellSnapshot = (): void => listener?.onControls(reader.controls());
      if (!reader.startsBlank) tellSnapshot();
      else if (reader.canAsk) firstReport = setTimeout(tellSnapshot, FIRST_REPORT_MS);
      const read = (): void => {
        if (listener && !readEvents()) onLost();
      };
      stopReading = kernel?.whenReadable(file.fd, read) ?? poll(read);
    },
  };
}

function poll(read: () => void): () => void {
  const timer = setInterval(read, POLL_MS);
  return () => clearInterval(timer);
}
