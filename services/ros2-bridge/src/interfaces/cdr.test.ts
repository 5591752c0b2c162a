import { parse } from '@foxglove/rosmsg';
import { MessageReader, MessageWriter } from '@foxglove/rosmsg2-serialization';
import { Refusal } from '@swervebus/messages';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readCdr } from './cdr-read.ts';
import { writeCdr } from './cdr-write.ts';
import { fullText } from './msg-text.ts';
import { Registry } from './registry.ts';
import { rangeOf, type Field, type Struct } from './struct.ts';

const registry = new Registry('humble');
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const SEED = { seed: 7, numRuns: 40 };

function refusalOf(run: () => unknown): string {
  try {
    run();
  } catch (error) {
    if (error instanceof Refusal) return `${error.field}: ${error.message}`;
    throw error;
  }
  return 'accepted';
}

function arbitrary({ fields }: Struct): fc.Arbitrary<Record<string, unknown>> {
  const one = ({ type }: Field): fc.Arbitrary<unknown> => {
    if (typeof type !== 'string') return arbitrary(type);
    if (type === 'string') return fc.string();
    if (type === 'bool') return fc.boolean();
    if (type === 'float32') return fc.integer({ min: -999, max: 999 }).map((n) => n / 8);
    if (type === 'float64') return fc.double();
    const [min, max] = rangeOf(type);
    return fc.integer({ min: Math.max(min, -(2 ** 31)), max: Math.min(max, 2 ** 31 - 1) });
  };
  const many = (field: Field) =>
    fc.array(one(field), { minLength: field.array?.length ?? 0, maxLength: field.array?.length ?? 3 });
  const entries = fields.map((field) => [field.name, field.array ? many(field) : one(field)]);
  return fc.record(Object.fromEntries(entries), { noNullPrototype: true });
}

describe('CDR', () => {
  it('counts a string in bytes, so 45°C arrives whole', () => {
    const bytes = hex('00010000 06000000 3435c2b04300 0000');
    expect(writeCdr(registry.get('std_msgs/String'), { data: '45°C' })).toEqual(bytes);
    expect(readCdr(registry.get('std_msgs/String'), bytes)).toEqual({ data: '45°C' });
  });

  it('reads big-endian samples, and a float32 as it was typed', () => {
    expect(readCdr(registry.get('std_msgs/Float32'), hex('00000000 3dcccccd'))).toEqual({ data: 0.1 });
  });

  it('writes int64, defaults, and the one byte of an empty message', () => {
    const angle = registry.get('custom_msgs_srvs/SwervePrevAngle');
    expect(writeCdr(angle, { vesc_id: -2, pid_angle: 180 })).toEqual(
      hex('00010000 feffffffffffffff 0000000000806640'),
    );
    const quaternion = registry.get('geometry_msgs/Quaternion');
    expect(readCdr(quaternion, writeCdr(quaternion, {}))).toEqual({ x: 0, y: 0, z: 0, w: 1 });
    expect(writeCdr(registry.get('std_srvs/srv/Empty_Response'), {})).toEqual(hex('00010000 00000000'));
  });

  it.each([
    'nav_msgs/Odometry',
    'sensor_msgs/BatteryState',
    'diagnostic_msgs/DiagnosticArray',
    'trajectory_msgs/JointTrajectory',
    'sensor_msgs/NavSatFix',
  ])("agrees with Foxglove's codec on %s", (name) => {
    const type = registry.get(name);
    const definitions = parse(fullText(type), { ros2: true });
    const [theirReader, theirWriter] = [new MessageReader(definitions), new MessageWriter(definitions)];
    fc.assert(
      fc.property(arbitrary(type), (message) => {
        const echoed = theirWriter.writeMessage(theirReader.readMessage(writeCdr(type, message)));
        expect(readCdr(type, Buffer.from(echoed))).toEqual(message);
      }),
      SEED,
    );
  });

  it('grows past its first buffer', () => {
    const type = registry.get('sensor_msgs/JointState');
    const name = Array.from({ length: 5000 }, (_, index) => `joint_${index}`);
    expect(readCdr(type, writeCdr(type, { name }))).toMatchObject({ name, position: [] });
  });

  it('refuses a huge length before it allocates', () => {
    expect(refusalOf(() => readCdr(registry.get('tf2_msgs/TFMessage'), hex('00010000 ffffffff')))).toBe(
      'transforms: bad CDR: 4294967295 elements cannot fit in the 0 bytes left',
    );
    expect(refusalOf(() => readCdr(registry.get('std_msgs/String'), hex('00010000 ffffff7f 41')))).toMatch(
      /^data: .*cut short/,
    );
  });

  it('refuses a sample that is cut anywhere', () => {
    const type = registry.get('sensor_msgs/JointState');
    const whole = writeCdr(type, { name: ['a', 'bc'], position: [1, 2], effort: [3, 4] });
    for (let length = 0; length < whole.length; length++) {
      expect(refusalOf(() => readCdr(type, whole.subarray(0, length)))).toMatch(/CDR/);
    }
  });

  it('never fails in any other way on random bytes', () => {
    const type = registry.get('control_msgs/action/FollowJointTrajectory_Goal');
    const mostlyZeros = fc.array(fc.oneof({ weight: 9, arbitrary: fc.constant(0) }, fc.nat(255)), {
      minLength: 40,
      maxLength: 120,
    });
    fc.assert(
      fc.property(mostlyZeros, (body) => {
        expect(refusalOf(() => readCdr(type, Buffer.from([0, 1, 0, 0, ...body])))).toMatch(
          /bad CDR|accepted/,
        );
      }),
      { ...SEED, numRuns: 500 },
    );
  });

  it('refuses XCDR2, and a request that is longer than its type', () => {
    const type = registry.get('std_msgs/Bool');
    expect(refusalOf(() => readCdr(type, hex('00070000 01')))).toMatch(/not plain CDR/);
    expect(readCdr(type, hex('00010003 01000000'), { exact: true })).toEqual({ data: true });
    expect(refusalOf(() => readCdr(type, hex('00010000 01000000 00'), { exact: true }))).toMatch(
      /ros.distro/,
    );
  });

  it.each([
    ['std_msgs/UInt8', { data: 256 }, 'data: its ROS type needs a whole number that fits uint8'],
    ['std_msgs/String', { data: 5 }, 'data: its ROS type needs a string'],
    [
      'sensor_msgs/Imu',
      { orientation_covariance: [1] },
      'orientation_covariance: its ROS type needs 9 elements',
    ],
    [
      'sensor_msgs/Joy',
      { buttons: [0, 0.5] },
      'buttons[1]: its ROS type needs a whole number that fits int32',
    ],
  ])('names the field that does not fit %s', (type, message, refusal) => {
    expect(refusalOf(() => writeCdr(registry.get(type), message))).toBe(refusal);
  });
});
