import type { CommandInterface } from '../part.ts';

/** Where the value of one interface lives. */
export class Slot implements CommandInterface {
  readonly name: string;
  /** The hardware component or controller that offers it. */
  readonly owner: string;
  value: number;

  constructor(name: string, owner: string, value: number = NaN) {
    this.name = name;
    this.owner = owner;
    this.value = value;
  }
}

/** A controller's handle on an interface. It reaches the slot only while the controller is active. */
export class Handle implements CommandInterface {
  readonly name: string;
  slot?: Slot;

  constructor(name: string) {
    this.name = name;
  }

  get value(): number {
    return this.slot?.value ?? NaN;
  }

  set value(value: number) {
    if (this.slot) this.slot.value = Number.isFinite(value) ? value : NaN;
  }
}

/** `arm/elbow/position` is the interface `position` of `arm/elbow`. */
export function splitInterface(name: string): [prefix: string, kind: string] {
  const cut = name.lastIndexOf('/');
  return [name.slice(0, Math.max(0, cut)), name.slice(cut + 1)];
}
