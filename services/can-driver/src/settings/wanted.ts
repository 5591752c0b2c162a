// What a VESC's app settings should be on this rover, and changes to them in words.
import { vescTimeout, type Config } from '@swervebus/config';
import type { SettingChange } from '@swervebus/messages';
import type { AppChanges, AppSettings, StatusSet } from '@swervebus/vesc';
import { asTyped } from './reading.ts';

/** Speed, position and tachometer: what odometry and the crawl need. */
export const NEEDED_STATUS: StatusSet = { messages: [1, 4, 5], rateHz: 50 };

/** Any other app can drive the motor, and keeps the VESC's own time-out from expiring. */
export function isHarmlessApp(app: string): boolean {
  return app === 'none' || app === 'UART';
}

/** What is already safer than needed stays: a shorter time-out, a stronger brake, more or faster messages. */
export function wantedChanges(present: AppSettings, config: Config): AppChanges {
  const { ms, brakeAmps } = vescTimeout(config);
  return {
    timeoutMs: present.timeoutMs > 0 && present.timeoutMs <= ms ? undefined : ms,
    timeoutBrakeAmps: present.timeoutBrakeAmps >= Math.fround(brakeAmps) ? undefined : brakeAmps,
    status: wantedStatus(present),
    app: isHarmlessApp(present.app) ? undefined : present.app.endsWith('UART') ? 'UART' : 'none',
  };
}

function wantedStatus({ status, secondStatus }: AppSettings): StatusSet | undefined {
  const { messages, rateHz } = NEEDED_STATUS;
  const fastEnough = [status, secondStatus].flatMap((set) =>
    set && set.rateHz >= rateHz ? set.messages : [],
  );
  const missing = messages.filter((number) => !fastEnough.includes(number));
  if (missing.length === 0) return undefined;
  // Ignore the old rate if no messages were on: nobody chose it, and a high rate could fill the bus.
  return { messages: missing, rateHz: status.messages.length > 0 ? Math.max(status.rateHz, rateHz) : rateHz };
}

const statusText = ({ messages, rateHz }: StatusSet): string =>
  messages.length > 0 ? `${messages.join(', ')} at ${rateHz} Hz` : 'none';

const WORDS: Readonly<Record<string, (settings: AppSettings) => string>> = {
  'time-out': ({ timeoutMs }) => (timeoutMs === 0 ? 'never' : `${timeoutMs} ms`),
  'time-out brake current': ({ timeoutBrakeAmps }) => `${asTyped(timeoutBrakeAmps) ?? '?'} A`,
  'status messages': ({ status }) => statusText(status),
  'second status messages': ({ secondStatus }) => (secondStatus ? statusText(secondStatus) : 'none'),
  app: ({ app }) => app,
};

export function changesBetween(before: AppSettings, after: AppSettings): SettingChange[] {
  return Object.entries(WORDS)
    .map(([setting, words]) => ({ setting, from: words(before), to: words(after) }))
    .filter(({ from, to }) => from !== to);
}

/** For a VESC whose settings cannot be read. */
export function changesByHand(config: Config): SettingChange[] {
  const { ms, brakeAmps } = vescTimeout(config);
  return [
    { setting: 'time-out', to: `${ms} ms` },
    { setting: 'time-out brake current', to: `${brakeAmps} A` },
    { setting: 'status messages', to: statusText(NEEDED_STATUS) },
    { setting: 'app', to: 'none, or UART' },
  ];
}
