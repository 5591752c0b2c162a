import { messageOf, systemClock, type Client, type Environment } from '@swervebus/bus';
import {
  BUS_ERRORS,
  Conversation,
  createPort,
  interfaceNameOf,
  labelOf,
  motorSpecs,
  Pinger,
  readVesc,
  settingsOf,
  type LinkHealth,
} from '@swervebus/can-driver';
import type { Config } from '@swervebus/config';
import { requests, type VescSettings } from '@swervebus/messages';
import { decodeReport } from '@swervebus/vesc';
import type { Survey } from '../survey.ts';
import { fail, ok, warn, type Finding } from './finding.ts';
import { checkSteering } from './steering.ts';
import { checkVescSettings } from './vesc-settings.ts';

/** Long enough for every retry, and for a scan that is under way. */
const READ_TIMEOUT_MS = 20_000;

interface PingResult {
  readonly port: string;
  readonly problem?: string;
  readonly answered: readonly number[];
}

/** Asks the CAN driver, which may be on another computer and may hold an adapter that takes one client. */
export async function checkCanThroughDriver(client: Client, found: Survey): Promise<Finding[]> {
  const health = reportedHealth(found);
  try {
    const pinged = await client.call(requests.pingVescs, {});
    const read = (id: number): Promise<VescSettings> =>
      client.call(requests.readVesc, { id }, READ_TIMEOUT_MS);
    return [
      ...judge(pinged, health, client.config),
      ...(await checkVescSettings(pinged.answered, read, client.config)),
    ];
  } catch (error) {
    return [
      warn(
        'can',
        `could not ping the VESCs: ${messageOf(error)}`,
        'pinging needs the operator login: see "swervebus login"',
      ),
      ...judgeHealth(String(health.values.port), health),
    ];
  }
}

function reportedHealth({ safety, diagnostics, services }: Survey): LinkHealth {
  const active = services.find(({ service, state }) => service === 'can-driver' && state === 'online');
  const driver = diagnostics.find(
    ({ name, hardware_id }) => name === 'can-driver' && hardware_id === active?.instance,
  );
  return {
    warnings: safety?.warnings ?? [],
    values: Object.fromEntries((driver?.values ?? []).map(({ key, value }) => [key, value])),
  };
}

/** Opens the link itself, and changes none of the interface's settings. */
export async function checkCanDirectly({ canPort, config }: Environment): Promise<Finding[]> {
  const port = createPort(canPort, { ...config.can, bring_up: false });
  const pinger = new Pinger(systemClock, (frame) => port.send(frame));
  const conversation = new Conversation(systemClock, (frame) => port.send(frame), config);
  const positions = new Map<number, number>();
  const problem = await new Promise<string | undefined>((resolve) => {
    port.open({
      onUp: () => resolve(undefined),
      onDown: resolve,
      onFrame(frame) {
        conversation.hear(frame);
        const report = decodeReport(frame, config.can.host_id);
        if (report?.kind === 'pong') pinger.onPong(report.id);
        if (report?.kind === 'status' && report.readings.position_deg !== undefined)
          positions.set(report.id, report.readings.position_deg);
      },
    });
  });
  const ids = motorSpecs(config).map(({ id }) => id);
  const answered = problem
    ? []
    : await pinger.pingAll(ids, config.can.host_id, config.safety.vesc_timeout_ms / 2);
  const read = async (id: number): Promise<VescSettings> =>
    settingsOf(await readVesc(conversation, id, await conversation.find([id])), config);
  const settings = await checkVescSettings(answered, read, config);
  await port.close();
  const health = port.health?.() ?? { warnings: [], values: {} };
  return [
    ...judge({ port: port.label, problem, answered }, health, config),
    ...settings,
    ...checkSteering(positions, config),
  ];
}

function judge(result: PingResult, health: LinkHealth, config: Config): Finding[] {
  const bitrate = Number(health.values.bitrate) || config.can.bitrate;
  return [...judgePing(result, bitrate, config), ...judgeHealth(result.port, health)];
}

/** The interface's settings, and its error frames since the link was opened. */
function judgeHealth(port: string, { warnings, values }: LinkHealth): Finding[] {
  const name = interfaceNameOf(port);
  if (!name) return [];
  return [
    ...warnings
      .filter((text) => text.startsWith(`${name} `))
      .map((text) => warn('can', ...splitAdvice(text))),
    ...Object.entries(BUS_ERRORS).flatMap(([cause, [what, fix]]) => {
      const count = Number(values[`errors_${cause}`]);
      return count > 0 ? warn('can', `on ${name}, ${what} (error frames: ${count})`, fix) : [];
    }),
  ];
}

/** A SocketCAN port words its troubles as "what: fix". */
function splitAdvice(text: string): [what: string, fix: string] {
  const [, what = text, fix = ''] = /^(.*?): (.*)$/.exec(text) ?? [];
  return [what, fix];
}

function judgePing({ port, problem, answered }: PingResult, bitrate: number, config: Config): Finding[] {
  if (problem !== undefined) {
    const [what, fix] = interfaceNameOf(port) ? splitAdvice(problem) : [problem, ''];
    return [fail('can', what, fix || `check the adapter, its cables, and that CAN_PORT (${port}) is right`)];
  }
  const up = ok('can', `${port} is up, at ${bitrate / 1000} kbit/s`);
  if (answered.length === 0) {
    const fix = `check their power, the wiring and both 120 Ω terminators, and that they run at ${bitrate / 1000} kbit/s (a new VESC runs at 500)`;
    return [up, fail('can', 'no VESC answers a ping', fix)];
  }
  const unanswered = motorSpecs(config).filter(({ id }) => !answered.includes(id));
  return [
    up,
    ok('can', `VESC ${answered.toSorted((a, b) => a - b).join(', ')} answer a ping`),
    ...unanswered.map((spec) =>
      fail(
        `vesc ${spec.id}`,
        `${labelOf(spec)} does not answer a ping`,
        'check its power, its CAN wiring, and its id in VESC Tool',
      ),
    ),
  ];
}
