import { setupSpeeds, type Config } from '@swervebus/config';
import { Refusal, type SetupMove } from '@swervebus/messages';
import { DONE, failed, type Move } from './move.ts';
import type { BenchNode } from './node.ts';
import { Lead } from './steer.ts';

// In degrees of the wheel, by the config's ratio.
const [STEERING_DEG_PER_S, AIMED_DEG] = [90, 3];
const [SETTLING_MS, RAMP_MS] = [200, 500];
/** By then each wheel must have half its speed. */
const SPIN_UP_MS = 2000;
const LONGEST_MS = 30_000;
const TOO_LONG = failed(`one press lasts ${LONGEST_MS / 1000} s at most`);

/** Points the wheels, and then rolls them for a number of tachometer counts. */
export function roll(
  { steer, drive, counts }: SetupMove & { type: 'roll' },
  nodeOf: (id: number) => BenchNode,
  config: Config,
): Move {
  const { fast } = setupSpeeds(config);
  const { ratio } = config.drive.steering;
  if (drive.some(({ erpm }) => Math.abs(erpm) > fast))
    throw new Refusal(`the set-up rolls at ${fast} ERPM at most`, 'move.drive');
  const aims = steer.map(({ id, center, offset }) => {
    const lead = new Lead(nodeOf(id), config);
    return { lead, way: lead.wayTo(center, offset) };
  });
  const wheels = drive.map(({ id, erpm }) => ({ node: nodeOf(id), erpm, from: nodeOf(id).reading.counts }));
  /** Undefined while the wheels are being pointed. */
  let rollingSince: number | undefined;

  return {
    commands(ms) {
      const most = (STEERING_DEG_PER_S * ms) / 1000 / ratio;
      for (const { lead, way } of aims) lead.travelled = Math.max(-most, Math.min(most, way));
      if (aims.every(({ lead, way }) => lead.travelled === way && lead.lag < AIMED_DEG / ratio))
        rollingSince ??= ms;
      // Steering a module often turns its drive motor too, which is no travel.
      if (rollingSince === ms) for (const wheel of wheels) wheel.from = wheel.node.reading.counts;
      const steering = aims.map(({ lead }) => lead.command());
      if (rollingSince === undefined) return steering;
      const share = Math.min((ms - rollingSince) / RAMP_MS, 1);
      const speeds = wheels.map(({ node, erpm }) => {
        const size = Math.min(Math.abs(erpm), Math.max(Math.abs(erpm) * share, config.drive.min_rpm));
        return { id: node.id, name: 'SET_RPM', value: Math.sign(erpm) * size } as const;
      });
      return [...speeds, ...steering];
    },
    watch(ms) {
      const stalled = aims.map(({ lead }) => lead.stalled()).find(Boolean);
      if (stalled) return stalled;
      if (rollingSince === undefined) return ms > LONGEST_MS ? TOO_LONG : undefined;
      if (wheels.length === 0) return ms - rollingSince >= SETTLING_MS ? DONE : undefined;
      if (wheels.some(({ node, from }) => Math.abs(node.reading.counts - from) >= counts)) return DONE;
      const slow = wheels.find(({ node, erpm }) => node.reading.erpm / erpm < 0.5);
      if (slow && ms - rollingSince > SPIN_UP_MS)
        return failed(
          `VESC ${slow.node.id} does not reach ${Math.abs(slow.erpm)} ERPM: is drive.min_rpm right?`,
        );
      return ms > LONGEST_MS ? TOO_LONG : undefined;
    },
  };
}
