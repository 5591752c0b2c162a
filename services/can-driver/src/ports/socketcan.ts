import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import type { Frame } from '@swervebus/vesc';
import { bringUpCommand, interfaceDetails, interfaceState, restartInterface } from './interface.ts';
import { REOPEN_MS, type CanPort, type PortEvents } from './port.ts';

/** The part of the socketcan package that is used. Its own types miss that `send` returns −1 on failure. */
interface Channel {
  addListener(event: 'onMessage', listener: (message: RawFrame) => void): void;
  addListener(event: 'onStopped', listener: () => void): void;
  start(): void;
  stop(): void;
  send(message: RawFrame): number;
}

interface RawFrame {
  readonly id: number;
  readonly data: Buffer;
  readonly ext?: boolean;
  readonly rtr?: boolean;
  readonly err?: boolean;
}

interface Socketcan {
  createRawChannelWithOptions(name: string, options: { non_block_send: boolean }): Channel;
}

interface Trouble {
  readonly why: string;
  /** Frames wait in the interface's queue. */
  readonly stuck: boolean;
  readonly pauseMs: number;
}

/** A queue that takes nothing for this long is stuck, not busy. */
const STUCK_MS = 250;
/** The pause after a stuck queue, or after `ip` has failed. */
const BACK_OFF_MS = 1000;

/** A kernel CAN interface. */
export class SocketCanPort implements CanPort {
  readonly label: string;
  readonly #name: string;
  readonly #settings: Config['can'];
  readonly #maxWaitMs: number;
  #channel?: Channel;
  #failingSince?: number;
  #closed = false;
  /** Ends the wait for trouble, with the reason to empty the queue. */
  #onPurge?: (reason: string) => void;

  constructor(name: string, settings: Config['can'], maxWaitMs: number) {
    this.#maxWaitMs = maxWaitMs;
    this.label = `socketcan:${name}`;
    this.#name = name;
    this.#settings = settings;
  }

  open(events: PortEvents): void {
    void this.#keepOpen(events);
  }

  send({ id, data }: Frame, decidedAt: number = performance.now()): boolean {
    if (performance.now() - decidedAt > this.#maxWaitMs) return false;
    const sent = (this.#channel?.send({ id, data: Buffer.from(data), ext: true }) ?? -1) > 0;
    this.#failingSince = sent ? undefined : (this.#failingSince ?? performance.now());
    return sent;
  }

  purge(reason: string): void {
    this.#onPurge?.(reason);
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#dropChannel();
    return Promise.resolve();
  }

  async #keepOpen(events: PortEvents): Promise<void> {
    while (!this.#closed) {
      try {
        await this.#prepareInterface();
        if (this.#closed) return;
        this.#openChannel(events);
        events.onUp();
        const trouble = await new Promise<Trouble>((resolve) => {
          // No pause: the bus may be well again already, and the motors are waiting for their brakes.
          this.#onPurge = (reason) => resolve({ why: `is jammed: ${reason}`, stuck: true, pauseMs: 0 });
          void this.#untilTrouble().then(resolve);
        });
        this.#dropChannel();
        if (this.#closed) return;
        events.onDown(`${this.#name} ${trouble.why}`);
        // At once: the bus may return at any moment, and the kernel would then send what has waited.
        if (trouble.stuck) await this.#restart();
        await sleep(trouble.pauseMs);
      } catch (error) {
        events.onDown(messageOf(error));
        await sleep(BACK_OFF_MS);
      }
    }
  }

  async #prepareInterface(): Promise<void> {
    const name = this.#name;
    const { bitrate } = this.#settings;
    const state = interfaceState(name);
    if (state === 'missing')
      throw new Error(`there is no CAN interface ${name}: plug in the adapter, or set CAN_PORT`);

    // Without `ip` the rate cannot be read, and the interface is used as it is.
    const actual = (await interfaceDetails(name).catch(() => undefined))?.bitrate ?? bitrate;
    if ((state === 'up' && actual === bitrate) || (await this.#restart())) return;
    const problem = {
      up: `runs at ${actual} bit/s, not can.bitrate`,
      down: 'is down',
      'no-carrier': 'is bus-off',
    }[state];
    const takeDown = state === 'down' ? '' : `sudo ip link set ${name} down; `;
    throw new Error(`${name} ${problem}: run "${takeDown}${bringUpCommand(name, bitrate)}"`);
  }

  /** Resolves to whether it was allowed, and worked. */
  async #restart(): Promise<boolean> {
    if (!this.#settings.bring_up) return false;
    return restartInterface(this.#name, this.#settings.bitrate).then(
      () => true,
      () => false,
    );
  }

  #openChannel(events: PortEvents): void {
    // A blocking send would freeze the watchdog along with everything else when nobody acknowledges.
    const channel = loadSocketcan().createRawChannelWithOptions(this.#name, { non_block_send: true });
    channel.addListener('onMessage', (frame) => {
      if (frame.ext && !frame.err && !frame.rtr) events.onFrame(frame);
    });
    channel.addListener('onStopped', () => {
      if (this.#channel === channel) this.#channel = undefined;
    });
    channel.start();
    this.#channel = channel;
    this.#failingSince = undefined;
  }

  /** Resolves when the channel that is open now is of no more use. */
  async #untilTrouble(): Promise<Trouble> {
    const channel = this.#channel;
    for (;;) {
      await sleep(REOPEN_MS / 2);
      if (!channel || this.#channel !== channel || interfaceState(this.#name) !== 'up')
        return { why: 'went down', stuck: false, pauseMs: REOPEN_MS };
      if (performance.now() - (this.#failingSince ?? Infinity) > STUCK_MS) {
        const why = 'takes no frames: nothing acknowledges them (check power, wiring and bit rate)';
        return { why, stuck: true, pauseMs: BACK_OFF_MS };
      }
    }
  }

  #dropChannel(): void {
    const channel = this.#channel;
    this.#channel = undefined;
    channel?.stop();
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
