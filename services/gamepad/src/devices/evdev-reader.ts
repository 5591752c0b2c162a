import { JOY_BUTTONS, type JoyAxis } from '@swervebus/messages';
import { AT_REST, isTrigger, type Controls } from '../controls.ts';
import type { ControlsListener } from '../pad.ts';
import type { Layout, Range } from './evdev-layouts.ts';

/** A `struct input_event` starts with two longs, and ends with its type, code and value in 8 bytes. */
export const LONG_BYTES: number = ['arm', 'ia32'].includes(process.arch) ? 4 : 8;
export const EVENT_BYTES: number = 2 * LONG_BYTES + 8;

const EV = { SYN: 0, KEY: 1, ABS: 3 };
const SYN = { REPORT: 0, DROPPED: 3 };
const DPAD: Range = { min: -1, max: 1 };
/** A stick that starts from rest does not move this far in one report. */
const LARGEST_FIRST_STEP = 0.25;

/** What the kernel holds for a device now. */
export interface Snapshot {
  readonly axes: ReadonlyMap<number, Range & { readonly value: number }>;
  readonly keys: readonly number[];
}

/** Follows the events of one pad. `ask` gives undefined where the kernel cannot be asked. */
export class EvdevReader {
  /** Until a pad's first report the kernel holds 0 for each axis, wherever the sticks are. */
  readonly startsBlank: boolean;
  readonly #layout: Layout;
  readonly #ask: () => Snapshot | undefined;
  readonly #listener: ControlsListener;
  readonly #first: Snapshot | undefined;
  #axes = new Map<JoyAxis, number>();
  #keys = new Set<number>();
  #partial: Buffer = Buffer.alloc(0);
  #dropping = false;
  #keysChanged = false;

  constructor(layout: Layout, ask: () => Snapshot | undefined, listener: ControlsListener) {
    this.#layout = layout;
    this.#ask = ask;
    this.#listener = listener;
    this.#first = ask();
    if (!this.#first && !layout.usual) throw new Error('its ranges are unknown without the koffi module');
    this.startsBlank = [...(this.#first?.axes.values() ?? [])].every(({ value }) => value === 0);
    this.#load(this.#first);
  }

  get canAsk(): boolean {
    return this.#first !== undefined;
  }

  controls(): Controls {
    const pressed = [...this.#keys].map((code) => this.#layout.keys[code]);
    const axes = { ...AT_REST.axes, LT: Number(pressed.includes('LT')), RT: Number(pressed.includes('RT')) };
    for (const [axis, value] of this.#axes) axes[axis] = value;
    return { axes, held: JOY_BUTTONS.filter((button) => pressed.includes(button)) };
  }

  /** Reports the last frame of each read, and also every frame that changes a button. */
  read(bytes: Buffer): void {
    const events = this.#partial.length > 0 ? Buffer.concat([this.#partial, bytes]) : bytes;
    let newest: Controls | undefined;
    let end = EVENT_BYTES;
    for (; end <= events.length; end += EVENT_BYTES) {
      const [type, code] = [events.readUInt16LE(end - 8), events.readUInt16LE(end - 6)];
      if (type === EV.SYN && code === SYN.DROPPED) {
        this.#dropping = true;
      } else if (type === EV.SYN && code === SYN.REPORT) {
        if (this.#dropping) this.#recover();
        newest = this.controls();
        if (!this.#keysChanged) continue;
        this.#keysChanged = false;
        this.#listener.onControls(newest);
        newest = undefined;
      } else if (!this.#dropping) {
        this.#apply(type, code, events.readInt32LE(end - 4));
      }
    }
    this.#partial = Buffer.from(events.subarray(end - EVENT_BYTES));
    if (newest) this.#listener.onControls(newest);
  }

  #apply(type: number, code: number, value: number): void {
    const axis = this.#layout.axes[code];
    if (type === EV.KEY && code in this.#layout.keys && this.#keys.has(code) !== (value !== 0)) {
      if (value === 0) this.#keys.delete(code);
      else this.#keys.add(code);
      this.#keysChanged = true;
    } else if (type === EV.ABS && axis) {
      const position = this.#position(axis, code, value);
      // This axis was assumed to be at rest, but may have been held at this position all along.
      if (!this.canAsk && !this.#axes.has(axis) && Math.abs(position) > LARGEST_FIRST_STEP)
        this.#listener.onGap();
      this.#axes.set(axis, position);
    }
  }

  /** The kernel's queue overflowed, and a lost event may have been the dead-man button's release. */
  #recover(): void {
    this.#dropping = false;
    this.#load(this.#ask());
    this.#listener.onGap();
  }

  #load(snapshot: Snapshot | undefined): void {
    this.#keys = new Set(snapshot?.keys);
    this.#axes = new Map();
    for (const [code, { value }] of snapshot?.axes ?? []) {
      const axis = this.#layout.axes[code];
      // On a signed trigger, the 0 from before its first event would read as half pulled.
      if (axis && !(isTrigger(axis) && value === 0)) this.#axes.set(axis, this.#position(axis, code, value));
    }
  }

  #position(axis: JoyAxis, code: number, value: number): number {
    const usual =
      axis === 'DX' || axis === 'DY' ? DPAD : this.#layout.usual?.[isTrigger(axis) ? 'trigger' : 'stick'];
    const range = this.#first?.axes.get(code) ?? usual;
    if (!range || range.max <= range.min) return 0;
    const part = Math.min(1, Math.max(0, (value - range.min) / (range.max - range.min)));
    return isTrigger(axis) ? part : 2 * part - 1;
  }
}
