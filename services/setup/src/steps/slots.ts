import type { Wheel } from '@swervebus/config';
import { nameOf } from '../step.ts';

/** A place for a VESC. */
export interface Slot {
  readonly wheel: Wheel;
  readonly role: 'drive' | 'steer';
}

export interface Finding {
  readonly id: number;
  readonly inverted: boolean;
}

export function slotName({ wheel, role }: Slot): string {
  return `${nameOf(wheel)} ${role === 'drive' ? 'drive' : 'steering'}`;
}
