import type { Config } from './schema.ts';
import { wheelsOf } from './wheels.ts';

/** Fills in the defaults that depend on other keys. `draft` holds the keys that the user set. */
export function withDerivedDefaults(config: Config, draft: unknown): Config {
  const isSet = (section: string, key: string): boolean =>
    Reflect.get(Object(Reflect.get(Object(draft), section)), key) !== undefined;
  const { safety, can } = config;
  const teamsBrakeWins = isSet('safety', 'brake_current') && !isSet('safety', 'estop_brake_current');
  return {
    ...config,
    safety: teamsBrakeWins ? { ...safety, estop_brake_current: safety.brake_current } : safety,
    can: isSet('can', 'host_id') ? can : { ...can, host_id: freeHostId(config) },
  };
}

function freeHostId(config: Config): number {
  const taken = new Set([
    ...wheelsOf(config).flatMap(({ drive, steer }) => [drive.id, steer?.id, steer?.feedbackId]),
    ...config.can.motors.map(({ id }) => id),
  ]);
  let id = config.can.host_id;
  while (taken.has(id)) id--;
  return id;
}
