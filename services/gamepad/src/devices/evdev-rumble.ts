import { constants } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { EVENT_BYTES } from './evdev-reader.ts';
import { loadKernel } from './kernel.ts';
import type { EvdevNode } from './sysfs.ts';

const EV_FF = 0x15;

/** Rumbles through the kernel's driver. It opens the node itself, so that reading needs no right to write. */
export class EvdevRumble {
  readonly #node: EvdevNode | undefined;
  #file?: Promise<FileHandle>;
  #effect = -1;

  constructor(node: EvdevNode | undefined) {
    this.#node = node;
  }

  async play(intensity: number, durationMs: number): Promise<void> {
    if (!this.#node?.canRumble) throw new Error('its driver offers no force feedback');
    this.#file ??= open(this.#node.path, constants.O_WRONLY | constants.O_NONBLOCK);
    const [file, kernel] = await Promise.all([this.#file, loadKernel()]).catch((error: unknown) => {
      this.#file = undefined;
      throw error;
    });
    if (!kernel) throw new Error('the koffi module is missing');
    this.#effect = await kernel.uploadRumble(file.fd, this.#effect, intensity, durationMs);
    const event = Buffer.alloc(EVENT_BYTES);
    event.writeUInt16LE(EV_FF, EVENT_BYTES - 8);
    event.writeUInt16LE(this.#effect, EVENT_BYTES - 6);
    event.writeInt32LE(intensity > 0 ? 1 : 0, EVENT_BYTES - 4);
    await file.write(event);
  }

  close(): void {
    this.#file?.then((file) => file.close()).catch(() => {});
  }
}
