import type { Client } from '@swervebus/bus';
import { wheelsOf, type Wheel } from '@swervebus/config';
import { topics, type Corner } from '@swervebus/messages';
import { radToWheelDeg } from '@swervebus/vesc';

const SAMPLES = 20;
const TIMEOUT_MS = 5000;
const STEADY_DEG = 1;

export type Offsets = Partial<Record<Corner, { readonly offset_deg: number }>>;

/** The offsets that make the wheels' present angles count as straight ahead. */
export async function findOffsets(client: Client): Promise<Offsets> {
  const wheels = wheelsOf(client.config);
  const samples = await sampleAngles(client, wheels);
  const unheard = wheels.filter((wheel) => !samples.get(wheel)?.length).map(({ corner }) => corner);
  if (unheard.length > 0) {
    throw new Error(
      `no steering position from ${unheard.join(', ')} on joint_states: ` +
        'are swerve-control and can-driver running, and is status message 4 switched on?',
    );
  }
  return Object.fromEntries(
    wheels.map((wheel) => [wheel.corner, { offset_deg: offsetOf(wheel, samples.get(wheel) ?? []) }]),
  );
}

/** The measured angles already include the current offset, so the remaining error is added to that offset. */
function offsetOf({ corner, steer }: Wheel, degrees: readonly number[]): number {
  const spread = Math.max(...degrees) - Math.min(...degrees);
  if (spread > STEADY_DEG)
    throw new Error(`wheel ${corner} moved by ${spread.toFixed(1)}° while it was measured: hold it still`);
  const offset = (steer?.offsetDeg ?? 0) + degrees.reduce((a, b) => a + b) / degrees.length;
  if (Math.abs(offset) > 180) {
    throw new Error(
      `wheel ${corner} is ${offset.toFixed(0)}° off, more than an offset can mend: set its VESC's position offset`,
    );
  }
  return Math.round(offset * 10) / 10 + 0;
}

/** Degrees clockwise, for each wheel. */
function sampleAngles(client: Client, wheels: readonly Wheel[]): Promise<Map<Wheel, number[]>> {
  const samples = new Map(wheels.map((wheel): [Wheel, number[]] => [wheel, []]));
  return new Promise((resolve) => {
    client.after(TIMEOUT_MS, () => resolve(samples));
    client.on(topics.jointStates, ({ name, position }) => {
      for (const [{ steer }, degrees] of samples) {
        const rad = steer && position[name.indexOf(steer.joint)];
        if (rad !== undefined) degrees.push(radToWheelDeg(rad));
      }
      if ([...samples.values()].every(({ length }) => length >= SAMPLES)) resolve(samples);
    });
  });
}
