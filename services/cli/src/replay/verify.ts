import { printable } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { odometry } from '@swervebus/odometry';
import { verify, type Recording, type Verdict } from '@swervebus/recorder';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';
import { teleopActor } from '@swervebus/teleop';
import { formatTable } from '../command.ts';

/** Verifies the services whose whole input is on the bus. The pad's reports and the CAN frames are not. */
export async function verifyRecording(recording: Recording, config: Config, json: boolean): Promise<number> {
  const actors = [
    swerveIk,
    swerveControl,
    odometry(),
    ...(config.teleop.enabled ? [teleopActor(config.teleop)] : []),
  ];
  const verdict = await verify(recording, actors, config);
  if (recording.damage) console.error(`${recording.path} ends early: ${recording.damage}`);
  if (verdict.compared === 0)
    throw new Error(
      `nothing to verify: ${recording.path} holds no output of ${actors.map(({ name }) => name).join(', ')} after its first second`,
    );
  console.log(json ? JSON.stringify(verdict) : describe(verdict));
  return verdict.differences.length > 0 ? 1 : 0;
}

function describe({ services, seconds, compared, differences }: Verdict): string {
  const scope = `${compared} values from ${services.join(', ')}, over ${seconds.toFixed(1)} s`;
  if (differences.length === 0) return `No difference in ${scope}.`;
  const show = (value: number | null): string =>
    value === null ? 'nothing' : String(Number(value.toPrecision(6)));
  const rows = differences.map(({ signal, at_s, recorded, replayed, count }) => [
    printable(signal),
    at_s.toFixed(2),
    show(recorded),
    show(replayed),
    String(count),
  ]);
  return `${differences.length} signals differ, in ${scope}:\n\n${formatTable([['SIGNAL', 'FIRST AT (s)', 'RECORDED', 'NOW', 'SAMPLES'], ...rows])}`;
}
