import { createRequire } from 'node:module';
import { messageOf } from '@swervebus/bus';
import type { Frame } from '@swervebus/vesc';

/** The part of the socketcan package that is used. Its own types miss that `send` returns −1 on failure. */
interface Channel {
  addListener(event: 'onMessage', listener: (message: RawFrame) => void): void;
  addListener(event: 'onStopped', listener: () => void): void;
  start(): void;
  stop(): void;
  send(message: RawFrame): number;
}

export interface RawFrame {
  readonly id: number;
  readonly data: Buffer;
  readonly ext?: boolean;
  readonly rtr?: boolean;
  readonly err?: boolean;
}

interface Socketcan {
  createRawChannelWithOptions(name: string, options: { non_block_send: boolean }): Channel;
}

/** A CAN_RAW socket. It hears error frames and every frame but its own, and closes when its interface goes down. */
export class RawSocket {
  #channel?: Channel;

  constructor(name: string, onFrame: (frame: RawFrame) => void) {
    // A blocking send would freeze the watchdog along with everything else when nobody acknowledges.
    const channel = loadSocketcan().createRawChannelWithOptions(name, { non_block_send: true });
    channel.addListener('onMessage', onFrame);
    channel.addListener('onStopped', () => (this.#channel = undefined));
    channel.start();
    this.#channel = channel;
  }

  get isOpen(): boolean {
    return this.#channel !== undefined;
  }

  write({ id, data }: Frame): boolean {
    return (this.#channel?.send({ id, data: Buffer.from(data), ext: true }) ?? -1) > 0;
  }

  close(): void {
    this.#channel?.stop();
  }
}

function loadSocketcan(): Socketcan {
  try {
    return createRequire(import.meta.url)('socketcan');
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new Error(
      `the socketcan module did not load (${cause}): install python3, make and g++, then reinstall with Node ${process.version}`,
      { cause: error },
    );
  }
}
