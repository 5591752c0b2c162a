import { InputError, type Config } from '@swervebus/config';
import { quote } from '@swervebus/messages';
import type { CanPort } from './port.ts';
import { SlcanPort } from './slcan.ts';
import { SocketCanPort } from './socketcan.ts';

export { BUS_ERRORS } from './bus-errors.ts';
export * from './interface.ts';
export type { CanPort, LinkHealth, PortEvents } from './port.ts';

/** The interface that a `socketcan:` address names. */
export function interfaceNameOf(address: string): string | undefined {
  return /^socketcan:(\w[\w.-]{0,14})$/.exec(address)?.[1];
}

/** The port that CAN_PORT names, not yet open. It drops a frame that it has held for over `maxWaitMs`. */
export function createPort(address: string, settings: Config['can'], maxWaitMs: number = Infinity): CanPort {
  const name = interfaceNameOf(address);
  if (name) return new SocketCanPort(name, settings, maxWaitMs);
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol === 'slcan+tcp:' && url.port)
    return new SlcanPort(url.hostname, Number(url.port), settings.bitrate, maxWaitMs);
  throw new InputError(
    `CAN_PORT ${quote(address)} is neither socketcan:<interface> nor slcan+tcp://<host>:<port>`,
  );
}
