import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '@swervebus/bus';
import type {
  Discovery,
  Endpoint,
  Intake,
  Local,
  OpenParticipant,
  Participant,
  Remote,
  Sample,
  Writer,
} from './participant.ts';
import { INSTALL_HINT, SHIM_LIBRARY } from './build-shim.ts';

type Koffi = typeof import('koffi').default;
type Pointer = bigint;
type Create = (
  bridge: Pointer,
  topic: string,
  type: string,
  reliable: boolean,
  latched: boolean,
  depth: number,
  userData: string,
  guid: Buffer,
  repliesOrOwnSocket: boolean,
) => Pointer | null;

/** shim/dds.cpp says what each does. */
interface Shim {
  open(
    domain: number,
    loopbackOnly: boolean,
    multicast: boolean,
    peers: string,
    guid: Buffer,
  ): Pointer | null;
  close(bridge: Pointer): void;
  wakeupFd(bridge: Pointer): number;
  clearWakeup(bridge: Pointer): void;
  readonly writer: Create;
  readonly reader: Create;
  describeWriter(writer: Pointer, userData: string): void;
  describeReader(reader: Pointer, userData: string): void;
  closeWriter(bridge: Pointer, writer: Pointer): void;
  closeReader(bridge: Pointer, reader: Pointer): void;
  write(
    bridge: Pointer,
    writer: Pointer,
    bytes: Buffer,
    size: number,
    to: Buffer | null,
    sequence: number,
  ): boolean;
  reaches(bridge: Pointer, writer: Pointer, start: Buffer, size: number): boolean;
  take(bridge: Pointer, reader: Pointer, maxBytes: number, origin: Buffer): number;
  copyTaken(bridge: Pointer, out: Buffer, size: number): void;
  nextNews(bridge: Pointer): string | null;
}

interface Reader extends Intake {
  readonly handle: Pointer;
  readonly receive: (sample: Sample) => void;
}

/** After this long, each reader that is not urgent gets one more sample, and then the event loop has its turn. */
const TURN_MS = 2;
/** The most samples taken from one reader at a time, so that a flood on one topic starves no other. */
const MAX_BATCH = 128;
const ORIGIN_BYTES = 48;
const ANY = Buffer.alloc(0);

/** Loads the native side without touching the network. Throws an error that says what to install. */
export async function loadShim(folder: string = import.meta.dirname): Promise<OpenParticipant> {
  const file = join(folder, SHIM_LIBRARY);
  const advice = `source ROS 2 Humble or Jazzy, or run \`${INSTALL_HINT}\`, and then \`swervebus build-shim\``;
  if (!existsSync(file)) throw new Error(`the DDS shim is not built; ${advice}`);
  const { default: koffi } = await import('koffi').catch(() => {
    throw new Error(
      'the optional package koffi is missing; install swervebus again with `--include=optional`',
    );
  });
  try {
    const shim = bind(koffi, file);
    return (discovery, turn) => open(koffi, shim, discovery, turn);
  } catch (error) {
    throw new Error(`the DDS shim does not load (${messageOf(error)}); ${advice}`, { cause: error });
  }
}

function bind(koffi: Koffi, file: string): Shim {
  const library = koffi.load(file);
  const endpoint = 'void *, str, str, bool, bool, int, str, void *, bool';
  return {
    open: library.func('void *sb_open(int, bool, bool, str, void *)'),
    close: library.func('void sb_close(void *)'),
    wakeupFd: library.func('int sb_wakeup_fd(void *)'),
    clearWakeup: library.func('void sb_clear_wakeup(void *)'),
    writer: library.func(`void *sb_writer(${endpoint})`),
    reader: library.func(`void *sb_reader(${endpoint})`),
    describeWriter: library.func('void sb_describe_writer(void *, str)'),
    describeReader: library.func('void sb_describe_reader(void *, str)'),
    closeWriter: library.func('void sb_close_writer(void *, void *)'),
    closeReader: library.func('void sb_close_reader(void *, void *)'),
    write: library.func('bool sb_write(void *, void *, void *, int, void *, double)'),
    reaches: library.func('bool sb_reaches(void *, void *, void *, int)'),
    take: library.func('double sb_take(void *, void *, int, void *)'),
    copyTaken: library.func('void sb_copy_taken(void *, void *, int)'),
    nextNews: library.func('str sb_next_news(void *)'),
  };
}

function open(koffi: Koffi, shim: Shim, discovery: Discovery, turn: (run: () => void) => void): Participant {
  const { domain, loopbackOnly, multicast, peers } = discovery;
  const guid = Buffer.alloc(16);
  const bridge = shim.open(domain, loopbackOnly, multicast, peers.join(' '), guid);
  if (!bridge) throw new Error(`Fast DDS cannot join domain ${domain}`);

  /** The urgent ones come first. The list is replaced and never changed, as a handler may add or close a reader. */
  let readers: readonly Reader[] = [];
  /** The readers and writers that Fast DDS may still be asked about. */
  const alive = new Set<Local | Reader>();
  const origin = Buffer.alloc(ORIGIN_BYTES);
  let onDiscovery: (guid: string, remote?: Remote) => void = () => {};
  let resuming: NodeJS.Immediate | undefined;
  let closed = false;

  const create = (make: Create, endpoint: Endpoint, flag = false): { handle: Pointer; guid: Buffer } => {
    if (closed) throw new Error('DDS is closed');
    const { topic, type, reliable, latched, depth, userData } = endpoint;
    const id = Buffer.alloc(16);
    const handle = make(bridge, topic, type, reliable, latched, depth, userData, id, flag);
    if (!handle) throw new Error(`Fast DDS refused ${topic} as ${type}`);
    return { handle, guid: id };
  };

  const take = (reader: Reader): Sample | undefined => {
    const size = alive.has(reader) ? shim.take(bridge, reader.handle, reader.maxBytes, origin) : -1;
    if (size < 0) return undefined;
    const bytes = Buffer.allocUnsafe(size > reader.maxBytes ? 0 : size);
    shim.copyTaken(bridge, bytes, bytes.length);
    return {
      bytes,
      size,
      writer: origin.toString('hex', 0, 16),
      replyTo: origin.toString('hex', 16, 32),
      sequence: origin.readDoubleLE(32),
      writtenAt: origin.readDoubleLE(40),
    };
  };

  /** Whether the reader has been emptied. */
  const serve = (reader: Reader, until: number): boolean => {
    for (let count = 0; count < MAX_BATCH; count++) {
      const sample = take(reader);
      if (!sample) return true;
      turn(() => reader.receive(sample));
      if (!reader.urgent && performance.now() > until) break;
    }
    return false;
  };

  /** Returns whether all discovery events have been read. */
  const readNews = (until: number): boolean => {
    do {
      const line = closed ? null : shim.nextNews(bridge);
      if (!line) return true;
      turn(() => onDiscovery(...parseNews(line)));
    } while (performance.now() < until);
    return false;
  };

  const drain = (): void => {
    if (closed) return;
    shim.clearWakeup(bridge);
    const until = performance.now() + TURN_MS;
    // Discovery events can say how to decode the samples that came with them, so only urgent readers may go first.
    const informed = readNews(until);
    let done = informed;
    for (const reader of readers) if ((informed || reader.urgent) && !serve(reader, until)) done = false;
    clearImmediate(resuming);
    if (!done) resuming = setImmediate(drain);
  };
  const poll = koffi.node.poll(shim.wakeupFd(bridge), { readable: true }, drain);

  return {
    guid,
    reader(endpoint, intake, receive): Local {
      const { handle, guid: id } = create(shim.reader, endpoint, intake.ownSocket);
      const reader = { ...intake, handle, receive };
      alive.add(reader);
      readers = [...readers, reader].toSorted((a, b) => Number(b.urgent ?? 0) - Number(a.urgent ?? 0));
      return {
        guid: id,
        describe(userData) {
          if (alive.has(reader)) shim.describeReader(handle, userData);
        },
        close() {
          readers = readers.filter((each) => each !== reader);
          if (alive.delete(reader)) shim.closeReader(bridge, handle);
        },
      };
    },
    writer(endpoint): Writer {
      const { handle, guid: id } = create(shim.writer, endpoint, endpoint.replies);
      const writer: Writer = {
        guid: id,
        write(bytes, request) {
          if (!alive.has(writer)) return;
          const to = request ? Buffer.from(request.replyTo, 'hex') : null;
          if (!shim.write(bridge, handle, bytes, bytes.length, to, request?.sequence ?? 0))
            throw new Error(`Fast DDS could not write on ${endpoint.topic}`);
        },
        reaches(guidStart) {
          const start = guidStart ? Buffer.from(guidStart, 'hex') : ANY;
          return alive.has(writer) && shim.reaches(bridge, handle, start, start.length);
        },
        describe(userData) {
          if (alive.has(writer)) shim.describeWriter(handle, userData);
        },
        close() {
          if (alive.delete(writer)) shim.closeWriter(bridge, handle);
        },
      };
      alive.add(writer);
      return writer;
    },
    onDiscovery: (handler) => void (onDiscovery = handler),
    close() {
      if (closed) return;
      closed = true;
      alive.clear();
      poll.close();
      shim.close(bridge);
    },
  };
}

function parseNews(line: string): [guid: string, remote?: Remote] {
  const [role, guid = '', reliable, latched, topic = '', type = '', userData = ''] = line.split('\t');
  if (role !== 'reader' && role !== 'writer') return [guid];
  return [guid, { guid, role, topic, type, userData, reliable: reliable === '1', latched: latched === '1' }];
}
