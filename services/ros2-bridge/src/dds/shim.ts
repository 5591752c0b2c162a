import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '@swervebus/bus';
import type { Discovery, Endpoint, OpenParticipant, Participant, Sample, Writer } from './participant.ts';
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
  replies?: boolean,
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
  write(
    bridge: Pointer,
    writer: Pointer,
    bytes: Buffer,
    size: number,
    to: Buffer | null,
    sequence: number,
  ): boolean;
  reaches(bridge: Pointer, writer: Pointer, start: Buffer, size: number): boolean;
  take(bridge: Pointer, reader: Pointer, origin: Buffer): number;
  copyTaken(bridge: Pointer, out: Buffer, size: number): void;
  nextWriterFound(bridge: Pointer): string | null;
}

/** No topic takes more. A longer sample is cut here, and then refused for its size. */
const MAX_SAMPLE_BYTES = 32 * 1024 * 1024;
/** Of one reader in one go, so that a flood on one topic starves no other. */
const MAX_BATCH = 128;
const ORIGIN_BYTES = 48;
const ANY = Buffer.alloc(0);

/** Loads the native side without touching the network. Throws an error that says what to install. */
export async function loadShim(folder: string = import.meta.dirname): Promise<OpenParticipant> {
  const file = join(folder, SHIM_LIBRARY);
  const advice = `run \`${INSTALL_HINT}\` and then \`swervebus build-shim\``;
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
  const endpoint = 'void *, str, str, bool, bool, int, str, void *';
  return {
    open: library.func('void *sb_open(int, bool, bool, str, void *)'),
    close: library.func('void sb_close(void *)'),
    wakeupFd: library.func('int sb_wakeup_fd(void *)'),
    clearWakeup: library.func('void sb_clear_wakeup(void *)'),
    writer: library.func(`void *sb_writer(${endpoint}, bool)`),
    reader: library.func(`void *sb_reader(${endpoint})`),
    write: library.func('bool sb_write(void *, void *, void *, int, void *, double)'),
    reaches: library.func('bool sb_reaches(void *, void *, void *, int)'),
    take: library.func('double sb_take(void *, void *, void *)'),
    copyTaken: library.func('void sb_copy_taken(void *, void *, int)'),
    nextWriterFound: library.func('str sb_next_writer_found(void *)'),
  };
}

function open(koffi: Koffi, shim: Shim, discovery: Discovery, turn: (run: () => void) => void): Participant {
  const { domain, loopbackOnly, multicast, peers } = discovery;
  const guid = Buffer.alloc(16);
  const bridge = shim.open(domain, loopbackOnly, multicast, peers.join(' '), guid);
  if (!bridge) throw new Error(`Fast DDS cannot join domain ${domain}`);

  const readers: { handle: Pointer; receive: (sample: Sample) => void }[] = [];
  const origin = Buffer.alloc(ORIGIN_BYTES);
  let onWriterFound: (topic: string, type: string) => void = () => {};
  let closed = false;

  const create = (
    make: Create,
    endpoint: Endpoint,
    ...more: [boolean?]
  ): { handle: Pointer; guid: Buffer } => {
    if (closed) throw new Error('DDS is closed');
    const { topic, type, reliable, latched, depth, userData } = endpoint;
    const id = Buffer.alloc(16);
    const handle = make(bridge, topic, type, reliable, latched, depth, userData, id, ...more);
    if (!handle)
      throw new Error(`Fast DDS refused ${topic} as ${type}: is that name in use with another type?`);
    return { handle, guid: id };
  };

  const take = (reader: Pointer): Sample | undefined => {
    const size = closed ? -1 : shim.take(bridge, reader, origin);
    if (size < 0) return undefined;
    const bytes = Buffer.allocUnsafe(Math.min(size, MAX_SAMPLE_BYTES));
    shim.copyTaken(bridge, bytes, bytes.length);
    return {
      bytes,
      writer: origin.toString('hex', 0, 16),
      replyTo: origin.toString('hex', 16, 32),
      sequence: origin.readDoubleLE(32),
      writtenAt: origin.readDoubleLE(40),
    };
  };

  const drain = (): void => {
    if (closed) return;
    shim.clearWakeup(bridge);
    for (let found; (found = shim.nextWriterFound(bridge));) {
      const [topic = '', type = ''] = found.split(' ');
      turn(() => onWriterFound(topic, type));
    }
    let more = false;
    for (const { handle, receive } of readers) {
      let left = MAX_BATCH;
      for (; left > 0; left--) {
        const sample = take(handle);
        if (!sample) break;
        turn(() => receive(sample));
      }
      more ||= left === 0;
    }
    if (more) setImmediate(drain);
  };
  const poll = koffi.node.poll(shim.wakeupFd(bridge), { readable: true }, drain);

  return {
    guid,
    reader(endpoint, receive) {
      const created = create(shim.reader, endpoint);
      readers.push({ handle: created.handle, receive });
      return created.guid;
    },
    writer(endpoint): Writer {
      const { handle, guid: id } = create(shim.writer, endpoint, endpoint.replies ?? false);
      return {
        guid: id,
        write(bytes, request) {
          const to = request ? Buffer.from(request.replyTo, 'hex') : null;
          if (!closed && !shim.write(bridge, handle, bytes, bytes.length, to, request?.sequence ?? 0)) {
            throw new Error(`Fast DDS could not write on ${endpoint.topic}`);
          }
        },
        reaches(guidStart) {
          const start = guidStart ? Buffer.from(guidStart, 'hex') : ANY;
          return !closed && shim.reaches(bridge, handle, start, start.length);
        },
      };
    },
    onWriterFound: (handler) => void (onWriterFound = handler),
    close() {
      if (closed) return;
      closed = true;
      poll.close();
      shim.close(bridge);
    },
  };
}
