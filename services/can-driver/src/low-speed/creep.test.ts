import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CreepDetector } from './creep.ts';
import { Tachometer } from './tachometer.ts';

/** Whether a braked wheel is taken to creep, if its 50 Hz status frames are held up for a while on their way. */
function creeps(erpmAt: (seconds: number) => number, stall: { fromMs: number; forMs: number }): boolean {
  const [tachometer, detector] = [new Tachometer(6000), new CreepDetector(erpmAt(0))];
  let counts = 0;
  for (let ms = 0; ms < 2000; ms += 20) {
    const erpm = erpmAt(ms / 1000);
    counts += (erpm / 10) * 0.02;
    const arrival = ms > stall.fromMs ? Math.max(ms, stall.fromMs + stall.forMs) : ms;
    // Shorted windings carry a current that goes with the speed.
    const readings = { erpm, motor_current: -erpm / 100, duty: 0, tachometer: Math.floor(counts) };
    const sample = tachometer.hear(readings, arrival);
    if (sample && detector.update(sample) !== undefined) return true;
  }
  return false;
}

test('status frames that come late and then all at once neither fake a creep nor hide one', () => {
  const stalls = fc.record({
    fromMs: fc.integer({ min: 0, max: 500 }),
    forMs: fc.integer({ min: 0, max: 250 }),
  });
  fc.assert(
    fc.property(stalls, (stall) => {
      expect(creeps((seconds) => 1100 * Math.exp(-seconds / 0.15), stall)).toBe(false);
      expect(creeps((seconds) => 200 + 900 * Math.exp(-seconds / 0.15), stall)).toBe(true);
    }),
    { seed: 1, numRuns: 300 },
  );
});
