// Under software emulation Node runs some twenty times slower. The rigs check behaviour; test/system checks
// the deadlines.
import { vi } from 'vitest';

/** How long to wait for anything, as `expect.poll` takes it. */
export const PATIENCE = { timeout: 240_000, interval: 100 };

/** How often a test repeats a command. Any faster, and a busy guest would fall ever further behind. */
export const COMMAND_PERIOD_MS = 1000;

/** Tries again until `check` no longer throws. Unlike `expect.poll`, it works in hooks too. */
export function eventually<T>(check: () => T | Promise<T>, interval = PATIENCE.interval): Promise<T> {
  return vi.waitFor(check, { ...PATIENCE, interval });
}

/** The default rover with slow rates, and with time-outs that outlast `COMMAND_PERIOD_MS`. */
export const SLOW_CONFIG = {
  safety: {
    command_timeout_ms: 3000,
    max_command_age_ms: 3000,
    cmd_vel_timeout_ms: 3000,
    standby_timeout_ms: 8000,
    vesc_timeout_ms: 2000,
  },
  gamepad: { silence_timeout_ms: 60_000 },
  odometry: { rate_hz: 2, feedback_timeout_ms: 10_000 },
  simulator: { status_frames: [1, 4, 5], status_hz: 2, pose_hz: 2, timeout_ms: 10_000 },
};
