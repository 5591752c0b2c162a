import type { Client } from '@swervebus/bus';
import { neededServices, observe, summarise } from '@swervebus/dashboard';
import { topics, type ros, type SafetyState, type Summary } from '@swervebus/messages';

export interface ServiceReport {
  readonly service: string;
  readonly instance: string;
  readonly state: 'online' | 'standby' | 'silent' | 'offline';
  readonly message: string;
}

export interface Survey {
  readonly summary: Summary;
  readonly safety?: SafetyState;
  readonly services: readonly ServiceReport[];
  /** Every diagnosis that was heard, the services' own and their devices'. */
  readonly diagnostics: readonly ros.DiagnosticStatus[];
}

/** A little over the period at which services report. */
const LISTEN_MS = 1300;

const isStanding = ({ text }: Summary): boolean => text.startsWith('Standing');
const isHeldUp = (summary?: Summary): boolean => summary?.cause === 'link' || summary?.cause === 'late';

/** Listens to the bus for a moment. Computes the summary itself, so it needs no dashboard service. */
export async function survey(client: Client): Promise<Survey> {
  const facts = observe(client);
  const presences = new Map<
    string,
    Omit<ServiceReport, 'state' | 'message'> & { online: boolean; active?: boolean; reason?: string }
  >();
  const diagnostics = new Map<string, ros.DiagnosticStatus>();
  client.watch(topics.presence, (presence, { name, params: [service = '', instance = ''] }) => {
    presences.set(name, { ...presence, service, instance });
  });
  client.watch(topics.diagnostics, ({ status }) => {
    for (const each of status) diagnostics.set(`${each.name} ${each.hardware_id}`, each);
  });
  let published: Summary | undefined;
  client.watch(topics.summary, (summary) => void (published = summary));
  // On a busy computer, subscribing takes time, and the timer can fire before what has arrived is read.
  const catchUp = (): Promise<void> => client.flush().catch(() => {});
  await catchUp();
  await new Promise<void>((resolve) => client.after(LISTEN_MS, resolve));
  await catchUp();

  const services = [...presences.values()].map(
    ({ service, instance, online, active, reason = '' }): ServiceReport => {
      const message = diagnostics.get(`${service} ${instance}`)?.message;
      if (!online) return { service, instance, state: 'offline', message: reason };
      // Built-in services always set `active` and send diagnostics. A replacement need do neither, so it is never
      // "silent".
      if (message === undefined && active !== undefined)
        return { service, instance, state: 'silent', message: 'connected, but not reporting' };
      return { service, instance, state: active === false ? 'standby' : 'online', message: message ?? '' };
    },
  );
  const heard = facts();
  const isSilent = (name: string): boolean =>
    services.every(({ service, state }) => service !== name || state === 'silent' || state === 'offline');
  const stateOf: typeof heard.stateOf = (name) =>
    heard.stateOf(name) === 'up' && isSilent(name) ? 'frozen' : heard.stateOf(name);
  const own = summarise({ ...heard, stateOf }, neededServices(client.config));
  // The dashboard service has listened for longer, so it knows of a pad that went out of reach before.
  const remembered =
    stateOf('dashboard') === 'up' && isStanding(own) && isHeldUp(published) ? published : undefined;
  return {
    summary: remembered ?? own,
    safety: heard.safety,
    services: services.toSorted((a, b) => a.service.localeCompare(b.service)),
    diagnostics: [...diagnostics.values()],
  };
}
