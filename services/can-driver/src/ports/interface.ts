import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import * as z from 'zod';

const IFF_UP = 0x1;
/** Room for a few cycles of frames. A long queue would keep old commands for when the bus comes back. */
const TX_QUEUE_LENGTH = 64;
const BUS_OFF_RESTART_MS = 100;

const LinkDetails = z.array(
  z.object({
    linkinfo: z
      .object({
        info_kind: z.string().optional(),
        info_data: z.object({ bittiming: z.object({ bitrate: z.number() }).optional() }).optional(),
      })
      .optional(),
  }),
);

/** `no-carrier` is how the kernel shows a controller that has gone bus-off. */
export type InterfaceState = 'missing' | 'down' | 'no-carrier' | 'up';

export function interfaceState(name: string): InterfaceState {
  const read = (file: string): number => Number(readFileSync(`/sys/class/net/${name}/${file}`, 'latin1'));
  try {
    if ((read('flags') & IFF_UP) === 0) return 'down';
    return read('carrier') === 1 ? 'up' : 'no-carrier';
  } catch {
    return 'missing';
  }
}

/** What `ip` knows of an interface. Virtual and serial-line interfaces have no bit rate to set. */
export async function interfaceDetails(name: string): Promise<{ hasBitrate: boolean; bitrate?: number }> {
  const [link] = LinkDetails.parse(JSON.parse(await ip('-details', '-json', 'link', 'show', 'dev', name)));
  return {
    hasBitrate: link?.linkinfo?.info_kind === 'can',
    bitrate: link?.linkinfo?.info_data?.bittiming?.bitrate,
  };
}

/** Takes the interface down, which empties its queue, and brings it up at the bit rate. Needs CAP_NET_ADMIN. */
export async function restartInterface(name: string, bitrate: number): Promise<void> {
  const set = (...args: (string | number)[]): Promise<string> =>
    ip('link', 'set', 'dev', name, ...args.map(String));
  await set('down');
  if ((await interfaceDetails(name)).hasBitrate) {
    await set('type', 'can', 'bitrate', bitrate);
    // Some USB adapters cannot restart by themselves; this function then does it for them.
    await set('type', 'can', 'restart-ms', BUS_OFF_RESTART_MS).catch(() => {});
  }
  await set('txqueuelen', TX_QUEUE_LENGTH, 'up');
}

export function bringUpCommand(name: string, bitrate: number): string {
  return `sudo ip link set ${name} up type can bitrate ${bitrate} restart-ms ${BUS_OFF_RESTART_MS}`;
}

async function ip(...args: string[]): Promise<string> {
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return (await promisify(execFile)('ip', args, { env, timeout: 10_000 })).stdout;
}
