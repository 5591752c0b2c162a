import { closeSync, constants, openSync, readSync } from 'node:fs';
import { EVENT_BYTES } from './evdev-reader.ts';

const POLL_MS = 25;
/** Search repeatedly: the motion sensors' node, or permission to read it, may appear later than the pad's node. */
const POLLS_PER_SEARCH = 20;

/**
 * Calls `beat` while a pad's motion sensors report, until the returned function is called. Their node gets a time
 * stamp with every report, whereas the pad's own node is quiet while nothing changes.
 */
export function watchHeartbeat(findNode: () => string | undefined, beat: () => void): () => void {
  const buffer = Buffer.alloc(1024 * EVENT_BYTES);
  let fd: number | undefined;
  let polls = 0;

  const hasReported = (): boolean => {
    try {
      const path = fd === undefined && polls++ % POLLS_PER_SEARCH === 0 ? findNode() : undefined;
      if (path) fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      return fd !== undefined && readSync(fd, buffer) > 0;
    } catch {
      // Nothing to read, no permission or no device: each is no beat.
      return false;
    }
  };
  let timer: NodeJS.Timeout | undefined = setInterval(() => hasReported() && beat(), POLL_MS);
  return () => {
    if (timer && fd !== undefined) closeSync(fd);
    clearInterval(timer);
    timer = undefined;
  };
}
