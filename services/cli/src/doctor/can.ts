import { messageOf, systemClock, type Client, type Environment } from '@swervebus/bus';
import { createPort, interfaceNameOf, labelOf, motorSpecs, Pinger } from '@swervebus/can-driver';
import type { Config } from '@swervebus/config';
import { requests } from '@swervebus/messages';
import { decodeReport } from '@swervebus/vesc';
import { fail, ok, warn, type Finding } from './finding.ts';

interface PingResult {
  readonly port: string;
  readonly problem?: string;
  readonly answered: readonly number[];
}

/** Asks the CAN driver, which may be on another computer and may hold an adapter that takes one client. */
export async function checkCanThroughDriver(client: Client): Promise<Finding[]> {
  try {
    return judge(await client.call(requests.pingVescs, {}), client.config);
  } catch (error) {
    return [
      warn(
        'can',
        `could not ping the VESCs: ${messageOf(error)}`,
        'pinging needs the operator login: see "swervebus login"',
      ),
    ];
  }
}

/** Opens the link itself, and changes none of the interface's settings. */
export async function checkCanDirectly({ canPort, config }: Environment): Promise<Finding[]> {
  const port = createPort(canPort, { ...config.can, bring_up: false });
  const pinger = new Pinger(systemClock, (frame) => port.send(frame));
  const problem = await new Promise<string | undefined>((resolve) => {
    port.open({
      onUp: () => resolve(undefined),
      onDown: resolve,
      onFrame(frame) {
        const report = decodeReport(frame, config.can.host_id);
        if (report?.kind === 'pong') pinger.onPong(report.id);
      },
    });
  });
  const ids = motorSpecs(config).map(({ id }) => id);
  const answered = problem
    ? []
    : await pinger.pingAll(ids, config.can.host_id, config.safety.vesc_timeout_ms / 2);
  await port.close();
  return judge({ port: port.label, problem, answered }, config);
}

/** The port has already refused an interface that runs at another bit rate than the config's. */
function judge({ port, problem, answered }: PingResult, config: Config): Finding[] {
  if (problem !== undefined) {
    const name = interfaceNameOf(port);
    const [, what = problem, fix = ''] = name ? (/^(.*?): (.*)$/.exec(problem) ?? []) : [];
    return [fail('can', what, fix || `check the adapter, its cables, and that CAN_PORT (${port}) is right`)];
  }
  const { bitrate } = config.can;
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
