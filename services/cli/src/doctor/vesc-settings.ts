import { messageOf } from '@swervebus/bus';
import { isHarmlessApp, NEEDED_STATUS } from '@swervebus/can-driver';
import { vescTimeout, wheelsOf, type Config } from '@swervebus/config';
import type { VescSettings } from '@swervebus/messages';
import { fail, ok, warn, type Finding } from './finding.ts';

const CHECK = 'settings';
const APPLY = 'run "swervebus vesc apply"';
/** A time-out is long once it is this much over the one that `vesc apply` stores. */
const LEEWAY_MS = 250;
/** A time-out is short below this fraction of `vesc apply`'s: 100 ms of 250, which a 10 Hz sender barely meets. */
const SHORT = 0.4;

/** Reads what these VESCs have stored. Those with the same trouble share a line. */
export async function checkVescSettings(
  ids: readonly number[],
  read: (id: number) => Promise<VescSettings>,
  config: Config,
): Promise<Finding[]> {
  const byMessage = new Map<string, { finding: Finding; ids: number[] }>();
  for (const id of ids.toSorted((a, b) => a - b)) {
    const vesc = await read(id).catch((error: unknown) => ({
      id,
      in_config: true,
      problem: messageOf(error),
    }));
    for (const finding of judge(vesc, config)) {
      const others = byMessage.get(finding.message)?.ids ?? [];
      byMessage.set(finding.message, { finding, ids: [...others, id] });
    }
  }
  return [...byMessage.values()].map((group) => ({
    ...group.finding,
    message: `VESC ${group.ids.join(', ')}: ${group.finding.message}`,
  }));
}

function judge(vesc: VescSettings, config: Config): Finding[] {
  const { app, status_messages, problem } = vesc;
  const findings = [...judgeTimeout(vesc, config), ...judgeMinErpm(vesc, config)];
  if (app !== undefined && !isHarmlessApp(app))
    findings.push(
      warn(CHECK, `the app "${app}" can drive the motor, and keep the time-out from running out`, APPLY),
    );
  const missing = NEEDED_STATUS.messages.filter((number) => status_messages?.includes(number) === false);
  if (missing.length > 0)
    findings.push(warn(CHECK, `these status messages are off: ${missing.join(', ')}`, APPLY));
  if (problem !== undefined)
    findings.push(warn(CHECK, problem, 'check its time-out, brake current and Minimum ERPM in VESC Tool'));
  return findings;
}

function judgeTimeout(vesc: VescSettings, config: Config): Finding[] {
  const { timeout_ms: ms, timeout_brake_current: amps = 0 } = vesc;
  if (ms === undefined) return [];
  // Prefer the CAN driver's value, since doctor may have been given a different config.
  const wantedMs = vesc.wanted_timeout_ms ?? vescTimeout(config).ms;
  if (ms === 0)
    return [fail(CHECK, 'the time-out is off, so if the computer dies the motor runs on for ever', APPLY)];
  const faults = [
    ms > wantedMs + LEEWAY_MS && `is long (${ms} ms)`,
    amps === 0 && 'has no brake current',
  ].filter((fault) => fault !== false);
  if (faults.length > 0) {
    const then = amps === 0 ? 'coasts' : 'brakes';
    const message = `the time-out ${faults.join(' and ')}, so if the computer dies the motor runs on for ${ms} ms and ${then}`;
    return [fail(CHECK, message, APPLY)];
  }
  if (ms < wantedMs * SHORT) {
    const message = `the time-out is only ${ms} ms, so the motor may brake between two commands`;
    return [warn(CHECK, message, `set it to ${wantedMs} ms in VESC Tool`)];
  }
  return [ok(CHECK, `if the computer dies, the motor brakes with ${amps} A after ${ms} ms`)];
}

/** Crawling uses the minimum ERPM stored in the VESC. The other `drive.below_min_rpm` modes use the config's value. */
function judgeMinErpm({ id, min_erpm }: VescSettings, config: Config): Finding[] {
  const { command, below_min_rpm, min_rpm } = config.drive;
  const matters =
    command === 'rpm' && below_min_rpm !== 'crawl' && wheelsOf(config).some(({ drive }) => drive.id === id);
  if (!matters || min_erpm === undefined || min_erpm === min_rpm) return [];
  return [warn(CHECK, `Minimum ERPM is ${min_erpm}, and drive.min_rpm is ${min_rpm}`, 'make them the same')];
}
