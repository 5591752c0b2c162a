import { frameId, type Frame } from './frame.ts';

/** The commands that carry one number. Source: comm/comm_can.c and datatypes.h of the VESC firmware. */
export const COMMANDS = {
  SET_DUTY: { packet: 0, scale: 100_000 },
  SET_CURRENT: { packet: 1, scale: 1000 },
  SET_CURRENT_BRAKE: { packet: 2, scale: 1000 },
  SET_RPM: { packet: 3, scale: 1 },
  SET_POS: { packet: 4, scale: 1_000_000 },
  SET_CURRENT_REL: { packet: 10, scale: 100_000 },
  SET_CURRENT_BRAKE_REL: { packet: 11, scale: 100_000 },
  SET_CURRENT_HANDBRAKE: { packet: 12, scale: 1000 },
  SET_CURRENT_HANDBRAKE_REL: { packet: 13, scale: 100_000 },
} as const;

export type CommandName = keyof typeof COMMANDS;

export interface Command {
  readonly id: number;
  readonly name: CommandName;
  /** Unscaled: ERPM, degrees, A or a fraction. */
  readonly value: number;
}

export function encodeCommand({ id, name, value }: Command): Frame {
  const { packet, scale } = COMMANDS[name];
  const data = Buffer.allocUnsafe(4);
  // Truncate toward zero like the firmware, but first undo float error: 0.29 × 100000 is 28999.999999999996.
  data.writeInt32BE(Math.trunc(value * scale * (1 + 2 * Number.EPSILON)));
  return { id: frameId(packet, id), data };
}
