// What the kernel and `ip` say about a network interface.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '@swervebus/bus';
import * as z from 'zod';

const IFF_UP = 0x1;

const LinkDetails = z.array(
  z.object({
    linkinfo: z
      .object({
        info_kind: z.string().optional(),
        info_data: z
          .object({
            state: z.string().optional(),
            bittiming: z.object({ bitrate: z.number() }).optional(),
            // How some versions of iproute2 give the rate of an adapter that offers only a list of rates.
            bittiming_bitrate: z.number().optional(),
          })
          .optional(),
      })
      .optional(),
  }),
);

/** `no-carrier` is how the kernel shows most controllers that have gone bus-off. gs_usb keeps its carrier. */
export type InterfaceState = 'missing' | 'down' | 'no-carrier' | 'up';

export interface InterfaceDetails {
  /** A virtual interface has no bit rate to set, nor has a serial-line one before Linux 6.0. */
  readonly hasBitrate: boolean;
  readonly bitrate?: number;
  readonly busOff?: boolean;
}

/** A number under /sys/class/net/<name>, or NaN if the interface is gone. */
export function interfaceNumber(name: string, file: string): number {
  try {
    return Number(readFileSync(`/sys/class/net/${name}/${file}`, 'latin1'));
  } catch {
    return NaN;
  }
}

export function interfaceState(name: string): InterfaceState {
  const flags = interfaceNumber(name, 'flags');
  if (Number.isNaN(flags)) return 'missing';
  if ((flags & IFF_UP) === 0) return 'down';
  return interfaceNumber(name, 'carrier') === 1 ? 'up' : 'no-carrier';
}

export async function interfaceDetails(name: string): Promise<InterfaceDetails> {
  const [link] = LinkDetails.parse(JSON.parse(await ip('-details', '-json', 'link', 'show', 'dev', name)));
  const data = link?.linkinfo?.info_data;
  return {
    hasBitrate: link?.linkinfo?.info_kind === 'can',
    bitrate: data?.bittiming?.bitrate ?? data?.bittiming_bitrate,
    busOff: data?.state === 'BUS-OFF',
  };
}

/** `ip link set`, which needs CAP_NET_ADMIN. A refusal carries the kernel's words. */
export async function setInterface(name: string, ...settings: (string | number)[]): Promise<void> {
  await ip('link', 'set', 'dev', name, ...settings.map(String));
}

async function ip(...args: string[]): Promise<string> {
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  try {
    return (await promisify(execFile)('ip', args, { env, timeout: 10_000 })).stdout;
  } catch (error) {
    const said = error instanceof Error && 'stderr' in error ? String(error.stderr).trim() : '';
    throw new Error(said.replaceAll('\n', ' ') || messageOf(error), { cause: error });
  }
}
