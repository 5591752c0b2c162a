import type { Frame } from '@swervebus/vesc';
import { seeded } from '../rigs/virtual-rover.ts';
import type { GroundWorld } from './world.ts';

export interface Timers {
  now(): number;
  after(ms: number, run: () => void): unknown;
}

/** Real VESCs share no clock, so each sends its status at its own phase, and up to 2% off its rate. */
export function sendStatus(world: GroundWorld, timers: Timers, send: (frames: Frame[]) => void): void {
  const { seed, statusHz, statusJitterMs } = world.scenario;
  const random = seeded(seed + 2000);
  for (const vesc of world.vescs) {
    const periodMs = (1000 / statusHz) * (0.98 + 0.04 * random());
    const report = () => {
      world.stepTo(timers.now());
      const frames = vesc.status();
      timers.after(statusJitterMs * random(), () => send(frames));
      timers.after(periodMs, report);
    };
    timers.after(periodMs * random(), report);
  }
}
