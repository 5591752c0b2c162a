import { messageOf, type Answer, type Logger } from '@swervebus/bus';
import type { requests, VescSettings } from '@swervebus/messages';
import type { CanLink } from '../link.ts';

/** The usual rates, the likeliest first: a VESC is delivered at 500 kbit/s. */
const USUAL_BITRATES = [500_000, 1_000_000, 250_000, 125_000];
const REOPEN = { everyMs: 50, tries: 100 };
/** Wait for frames still in flight from the last rate tried. Their VESCs would count as heard, and then as lost. */
const DRAIN_MS = 1000;

type Scan = Answer<typeof requests.scanVescs>;

/** What a scan needs of the driver. */
export interface ScanHost {
  readonly link: CanLink;
  readonly log: Logger;
  pause(ms: number): Promise<void>;
  /** Every VESC that answers at the present bit rate. */
  listAll(): Promise<VescSettings[]>;
  /** While other bit rates are tried, no command may reach a VESC that turns up. */
  setTrying(trying: boolean): void;
}

export async function scan(host: ScanHost, tryBitrates: boolean): Promise<Scan> {
  const { link } = host;
  const { bitrate } = link;
  const vescs = await host.listAll();
  const untried = vescs.length > 0 ? [] : USUAL_BITRATES.filter((other) => other !== bitrate);
  const first = { port: link.label, problem: link.problem, bitrate, untried_bitrates: untried, vescs };
  return tryBitrates && vescs.length === 0 ? tryOtherBitrates(host, first) : first;
}

/** Restores the original bit rate afterwards. */
async function tryOtherBitrates(host: ScanHost, first: Scan): Promise<Scan> {
  const problems = [first.problem];
  const untried: number[] = [];
  host.setTrying(true);
  try {
    for (const bitrate of first.untried_bitrates) {
      try {
        await setBitrate(host, bitrate);
      } catch (error) {
        // An adapter that cannot do one rate may well do the next.
        if (untried.length === 0) problems.push(messageOf(error));
        untried.push(bitrate);
        continue;
      }
      const vescs = await host.listAll();
      if (vescs.length > 0) return { port: first.port, bitrate, untried_bitrates: [], vescs };
    }
    const problem = [...new Set(problems)].filter(Boolean).join('; ') || undefined;
    return { ...first, untried_bitrates: untried, problem };
  } finally {
    await setBitrate(host, first.bitrate).catch((error: unknown) => host.log.warn(messageOf(error)));
    await host.pause(DRAIN_MS);
    host.setTrying(false);
  }
}

async function setBitrate(host: ScanHost, bitrate: number): Promise<void> {
  await host.link.setBitrate(bitrate);
  for (let tried = 0; tried < REOPEN.tries; tried++) {
    await host.pause(REOPEN.everyMs);
    if (host.link.openSince !== undefined) return;
  }
  throw new Error(host.link.problem);
}
