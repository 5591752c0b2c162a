import { promisify } from 'node:util';
import { LONG_BYTES, type Snapshot } from './evdev-reader.ts';

// From linux/input.h.
const EVIOCGKEY = 0x80604518;
const KEY_BITMAP_BYTES = 96;
const EVIOCGABS = 0x80184540;
const EFFECT_BYTES = 40 + LONG_BYTES;
const EVIOCSFF = 0x40004580 + (EFFECT_BYTES << 16);
const FF_RUMBLE = 0x50;

/** The calls on an evdev node that Node itself lacks. */
export interface Kernel {
  /** Undefined if the file is not an evdev node. */
  snapshot(fd: number, axisCodes: readonly number[]): Snapshot | undefined;
  /** Stores a rumble under `id`, or under a new one for −1, and gives the id. */
  uploadRumble(fd: number, id: number, intensity: number, durationMs: number): Promise<number>;
  /** Calls back from the event loop when there is something to read, until the returned function is called. */
  whenReadable(fd: number, read: () => void): () => void;
}

let loading: Promise<Kernel | undefined> | undefined;

/** Undefined if koffi, an optional native module, is not installed or does not load. */
export function loadKernel(): Promise<Kernel | undefined> {
  return (loading ??= bind().catch(() => undefined));
}

async function bind(): Promise<Kernel> {
  const { default: koffi } = await import('koffi');
  const ioctl = koffi.load(null).func('int ioctl(int fd, unsigned long request, void *data)');
  const ioctlOffThread = promisify(ioctl.async);

  return {
    snapshot(fd, axisCodes) {
      const bitmap = Buffer.alloc(KEY_BITMAP_BYTES);
      if (ioctl(fd, EVIOCGKEY, bitmap) < 0) return undefined;
      const keys = [...Array(KEY_BITMAP_BYTES * 8).keys()].filter(
        (code) => bitmap.readUInt8(code >> 3) & (1 << (code & 7)),
      );
      const axes = axisCodes.map((code) => {
        const info = new Int32Array(6);
        ioctl(fd, EVIOCGABS + code, info);
        const [value = 0, min = 0, max = 0] = info;
        return [code, { value, min, max }] as const;
      });
      return { keys, axes: new Map(axes) };
    },

    async uploadRumble(fd, id, intensity, durationMs) {
      const effect = Buffer.alloc(EFFECT_BYTES);
      effect.writeUInt16LE(FF_RUMBLE, 0);
      effect.writeInt16LE(id, 2);
      effect.writeUInt16LE(durationMs, 10);
      for (const motor of [16, 18]) effect.writeUInt16LE(Math.round(intensity * 0xffff), motor);
      // A driver may take seconds to answer.
      if (Number(await ioctlOffThread(fd, EVIOCSFF, effect)) < 0)
        throw new Error('its driver refused the effect');
      return effect.readInt16LE(2);
    },

    whenReadable(fd, read) {
      const poll = koffi.node.poll(fd, { readable: true, disconnect: true }, read);
      return () => poll.close();
    },
  };
}
