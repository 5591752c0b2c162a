import { constants, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Controls } from '../controls.ts';
import type { ControlsListener, Link } from '../pad.ts';
import { errorCode, type Connection } from './connection.ts';
import { EVENT_BYTES, EvdevReader } from './evdev-reader.ts';
import { EvdevRumble } from './evdev-rumble.ts';
import { watchHeartbeat } from './heartbeat.ts';
import { loadKernel } from './kernel.ts';
import type { EvdevNode, FoundPad } from './sysfs.ts';

/** How often to look for events when koffi is missing, and the event loop cannot watch the node. */
const POLL_MS = 4;
/** A pad that was plugged in with a stick held has reported that within this time. */
const FIRST_REPORT_MS = 300;
const SONY = '054c:';
/** Also what an 8BitDo pad poses as in Switch mode. Linux names these buttons by place, not by marking. */
const NINTENDO = '057e:';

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
  let stopHeartbeat: (() => void) | undefined;
  let newest: Controls | undefined;
  // evdev drops values that have not changed, so a pad streams only once its motion sensors are heard.
  let link: Link = found.wireless ? 'wireless' : 'wired';

  const tell = (controls: Controls): void => {
    clearTimeout(firstReport);
    listener?.onControls((newest = controls));
  };
  const close = (): void => {
    clearTimeout(firstReport);
    stopReading?.();
    stopHeartbeat?.();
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
      onControls: tell,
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
    get link() {
      return link;
    },
    swapsAB: found.id.startsWith(NINTENDO),
    rumble: (intensity, durationMs) => rumble.play(intensity, durationMs),
    close,
    start(newListener, onLost) {
      listener = newListener;
      const tellSnapshot = (): void => tell(reader.controls());
      if (!reader.startsBlank) tellSnapshot();
      else if (reader.canAsk) firstReport = setTimeout(tellSnapshot, FIRST_REPORT_MS);
      const read = (): void => {
        if (listener && !readEvents()) onLost();
      };
      stopReading = kernel?.whenReadable(file.fd, read) ?? poll(read);
      if (!found.wireless || !found.id.startsWith(SONY)) return;
      stopHeartbeat = watchHeartbeat(node.findMotionNode, () => {
        // Read pending events first, so that the heartbeat does not repeat outdated controls.
        read();
        link = 'streaming';
        if (newest) tell(newest);
      });
    },
  };
}

function poll(read: () => void): () => void {
  const timer = setInterval(read, POLL_MS);
  return () => clearInterval(timer);
}
