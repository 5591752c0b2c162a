import { messageOf } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import {
  interfaceDetails,
  interfaceNumber,
  interfaceState,
  setInterface,
  type InterfaceDetails,
} from './interface.ts';
import type { LinkHealth, PortEvents } from './port.ts';

/** Room for a few cycles of frames. The kernel's own 10 is too short for a rover with an arm. */
export const TX_QUEUE_LENGTH = 64;
const BUS_OFF_RESTART_MS = 100;
/** The pause between restarts doubles from the first to the longest, and starts anew after a calm spell. */
const RESTART_PAUSE_MS = { first: 1000, longest: 8000, calm: 20_000 };
/** A controller divides its clock, so it may only come near a rate. CAN tolerates about this much. */
const RATE_TOLERANCE = 0.005;
const NOT_ALLOWED = /not permitted|ENOENT/;

/** Every change that the driver makes to an interface. Other programs may share it, so each is logged. */
export class InterfaceSetup {
  log: PortEvents['log'];
  readonly #name: string;
  readonly #settings: Config['can'];
  #details: InterfaceDetails = { hasBitrate: true };
  #restarts = 0;
  #lastRestart = { at: -Infinity, pauseMs: 0 };
  /** The last error from `ip` for each command, so that a repeated error is logged once. */
  readonly #refusals = new Map<string, string>();

  constructor(name: string, settings: Config['can']) {
    this.#name = name;
    this.#settings = settings;
  }

  get queueLength(): number {
    return interfaceNumber(this.#name, 'tx_queue_len') || TX_QUEUE_LENGTH;
  }

  get mayRestart(): boolean {
    const { at, pauseMs } = this.#lastRestart;
    return this.#settings.bring_up && performance.now() - at >= pauseMs;
  }

  /**
   * Makes the interface ready for a socket, or throws an error that says what to do.
   * Resolves to whether it has just been started, so that its queue is empty.
   */
  async prepare(): Promise<boolean> {
    const name = this.#name;
    if (interfaceState(name) === 'missing')
      throw new Error(`there is no CAN interface ${name}: plug in the adapter, or set CAN_PORT`);
    await this.#readDetails();
    await this.#lengthenQueue();
    const state = interfaceState(name);
    if (state === 'up' && !this.#details.busOff) return false;
    if (state === 'down') await this.#bringUp();
    else if (!(await this.restart('it is bus-off')))
      throw new Error(
        `${name} is bus-off: check the wiring and the bit rate, then run "${this.#sudo('down')}; ${this.#sudo('up')}"`,
      );
    return true;
  }

  /** Takes the interface down and up, which empties its queue. It keeps its rate. Resolves to whether it went down. */
  async restart(why: string): Promise<boolean> {
    if (!this.mayRestart) return false;
    const { first, longest, calm } = RESTART_PAUSE_MS;
    const at = performance.now();
    const last = this.#lastRestart;
    this.#lastRestart = { at, pauseMs: at - last.at > calm ? first : Math.min(2 * last.pauseMs, longest) };
    if (await this.#change('down')) return false;
    this.#restarts++;
    if (!(await this.#change('up'))) this.log?.warn(`restarted ${this.#name}, because ${why}`);
    return true;
  }

  /** Throws, with the commands to type instead, unless it is worth trying `setBitrate`. */
  checkMaySetBitrate(bitrate: number): void {
    if (!this.#details.hasBitrate) throw new Error(`${this.#name} has no bit rate that the driver can set`);
    if (!this.#settings.bring_up) throw this.#setBitrateByHand(bitrate, 'can.bring_up is false');
  }

  /** Takes the interface down, and up again at this rate. */
  async setBitrate(bitrate: number): Promise<void> {
    const notDown = await this.#change('down');
    if (notDown) throw this.#setBitrateByHand(bitrate, `ip said "${notDown}"`);
    const notSet = await this.#change('type', 'can', 'bitrate', bitrate);
    const notUp = await this.#change('up');
    await this.#readDetails();
    if (notSet ?? notUp)
      throw new Error(`${this.#name} does not take ${bitrate} bit/s (ip said "${notSet ?? notUp}")`);
    this.log?.info(`set ${this.#name} to ${bitrate} bit/s`);
  }

  health(): LinkHealth {
    const name = this.#name;
    const { bitrate } = this.#details;
    const { queueLength } = this;
    const wanted = this.#settings.bitrate;
    const warnings: string[] = [];
    if (bitrate && Math.abs(bitrate / wanted - 1) > RATE_TOLERANCE)
      warnings.push(
        `${name} runs at ${bitrate} bit/s, and can.bitrate is ${wanted}: set can.bitrate to the VESCs' rate, or run "${this.#sudo('down')}; ${this.#bringUpCommand()}"`,
      );
    if (queueLength < TX_QUEUE_LENGTH)
      warnings.push(
        `${name} queues only ${queueLength} frames, so some may be dropped: run "${this.#sudo(`txqueuelen ${TX_QUEUE_LENGTH}`)}"`,
      );
    const values = { tx_queue_length: queueLength, interface_restarts: this.#restarts };
    return { warnings, values: bitrate ? { bitrate, ...values } : values };
  }

  /** Without `ip` nothing is known, and the interface is used as it is. */
  async #readDetails(): Promise<void> {
    this.#details = await interfaceDetails(this.#name).catch(() => ({ hasBitrate: true }));
  }

  /** Never shortens the queue: someone chose a longer one on purpose. */
  async #lengthenQueue(): Promise<void> {
    const length = this.queueLength;
    if (length >= TX_QUEUE_LENGTH || !this.#settings.bring_up) return;
    if (await this.#change('txqueuelen', TX_QUEUE_LENGTH)) return;
    this.log?.info(`lengthened the queue of ${this.#name} from ${length} to ${TX_QUEUE_LENGTH} frames`);
  }

  async #bringUp(): Promise<void> {
    const name = this.#name;
    const { bitrate, bring_up } = this.#settings;
    const { hasBitrate } = this.#details;
    const byHand = `${name} is down: run "${this.#bringUpCommand()}"`;
    if (!bring_up) throw new Error(byHand);
    if (hasBitrate) {
      const refusal = await this.#change('type', 'can', 'bitrate', bitrate);
      if (refusal && NOT_ALLOWED.test(refusal)) throw new Error(byHand);
      if (refusal)
        throw new Error(
          `${name} does not take ${bitrate} bit/s: set can.bitrate and the VESCs to a rate that the adapter can do (ip said "${refusal}")`,
        );
      // gs_usb and slcan refuse `restart-ms`, as they cannot leave bus-off by themselves. `restart` recovers them.
      await setInterface(name, 'type', 'can', 'restart-ms', BUS_OFF_RESTART_MS).catch((error: unknown) =>
        this.log?.info(`${name} does not restart itself after bus-off (ip said "${messageOf(error)}")`),
      );
    }
    const refusal = await this.#change('up');
    if (refusal && NOT_ALLOWED.test(refusal)) throw new Error(byHand);
    if (refusal) throw new Error(`${name} does not come up: replug the adapter (ip said "${refusal}")`);
    this.log?.info(`brought ${name} up${hasBitrate ? ` at ${bitrate} bit/s` : ''}`);
    await this.#readDetails();
  }

  /** Resolves to what `ip` said if it refused. */
  async #change(...settings: (string | number)[]): Promise<string | undefined> {
    const command = `ip link set ${this.#name} ${settings.join(' ')}`;
    try {
      await setInterface(this.#name, ...settings);
      this.#refusals.delete(command);
      return undefined;
    } catch (error) {
      const said = messageOf(error);
      if (said !== this.#refusals.get(command)) this.log?.warn(`"${command}" failed: ${said}`);
      this.#refusals.set(command, said);
      return said;
    }
  }

  #setBitrateByHand(bitrate: number, why: string): Error {
    const commands = `${this.#sudo('down')}; ${this.#sudo(`up type can bitrate ${bitrate}`)}`;
    return new Error(
      `the driver may not set the bit rate of ${this.#name}, as ${why}: run "${commands}" and scan again`,
    );
  }

  /** No `restart-ms`: a CANable refuses it, and the whole command with it. */
  #bringUpCommand(): string {
    const rate = this.#details.hasBitrate ? ` type can bitrate ${this.#settings.bitrate}` : '';
    return this.#sudo(`txqueuelen ${TX_QUEUE_LENGTH} up${rate}`);
  }

  #sudo(settings: string): string {
    return `sudo ip link set ${this.#name} ${settings}`;
  }
}
