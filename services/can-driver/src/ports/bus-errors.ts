import type { LinkHealth } from './port.ts';

/** The bits of an error frame's id. Source, here and below: include/uapi/linux/can/error.h. */
const CLASS = {
  txTimeout: 0x1,
  controller: 0x4,
  protocol: 0x8,
  transceiver: 0x10,
  noAck: 0x20,
  busOff: 0x40,
};
/** The bits of data[1], each for receiving and for sending. */
const CONTROLLER = { overflow: 0x03, warning: 0x0c, passive: 0x30 };
/** data[3] of a protocol error in the acknowledge slot, which is how some controllers report a missing ACK. */
const ACK_SLOT = 0x19;
/** How long a cause stays a warning after its last error frame. */
const WARN_MS = 10_000;

const CHECK_THE_BUS =
  'check both 120 Ω terminators, the wiring, the ground, and that all devices have one bit rate';

/** For each cause, what happened and what to do. */
export const BUS_ERRORS = {
  no_ack: ['frames were not acknowledged', 'check motor power, the wiring and the bit rate'],
  protocol: ['frames were garbled', CHECK_THE_BUS],
  error_warning: ['the controller counted many errors', CHECK_THE_BUS],
  error_passive: ['the controller went error-passive', `check motor power; if it was on, ${CHECK_THE_BUS}`],
  bus_off: ['the controller went bus-off', CHECK_THE_BUS],
  overflow: [
    "the adapter's buffer overflowed",
    'lower the rate of the status messages, or use a faster adapter',
  ],
  transceiver: ['the transceiver found a wiring fault', 'look for a short or a break in CAN H and CAN L'],
  tx_timeout: ['the adapter did not send in time', 'check its cable, and replug it'],
} as const;

export type BusError = keyof typeof BUS_ERRORS;

/** Lost arbitration, a restart and the return to error-active come as error frames too, and are no trouble. */
export function causesOf(id: number, data: Uint8Array): BusError[] {
  const controller = id & CLASS.controller ? (data[1] ?? 0) : 0;
  const noAck = id & CLASS.noAck || (id & CLASS.protocol && data[3] === ACK_SLOT);
  const signs: [BusError, number | boolean][] = [
    ['no_ack', noAck],
    ['protocol', id & CLASS.protocol && !noAck],
    ['error_warning', controller & CONTROLLER.warning],
    ['error_passive', controller & CONTROLLER.passive],
    ['bus_off', id & CLASS.busOff],
    ['overflow', controller & CONTROLLER.overflow],
    ['transceiver', id & CLASS.transceiver],
    ['tx_timeout', id & CLASS.txTimeout],
  ];
  return signs.filter(([, present]) => present).map(([cause]) => cause);
}

/** Counts an interface's error frames by cause. */
export class BusErrors {
  readonly #name: string;
  readonly #seen = new Map<BusError, { count: number; at: number }>();
  #frames = 0;

  constructor(name: string) {
    this.#name = name;
  }

  count(causes: readonly BusError[], now: number): void {
    if (causes.length > 0) this.#frames++;
    for (const cause of causes)
      this.#seen.set(cause, { count: (this.#seen.get(cause)?.count ?? 0) + 1, at: now });
  }

  health(now: number): LinkHealth {
    const seen = [...this.#seen];
    return {
      warnings: seen
        .filter(([, { at }]) => now - at < WARN_MS)
        .map(([cause]) => `on ${this.#name}, ${BUS_ERRORS[cause].join(': ')}`),
      values: {
        error_frames: this.#frames,
        ...Object.fromEntries(seen.map(([cause, { count }]) => [`errors_${cause}`, count])),
      },
    };
  }
}
