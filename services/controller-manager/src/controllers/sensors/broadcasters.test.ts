import { describe, expect, it } from 'vitest';
import { Rig } from '../test-rig.ts';

const vector = (name: string, x: number, y: number, z: number) => ({
  [`${name}.x`]: x,
  [`${name}.y`]: y,
  [`${name}.z`]: z,
});
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 9));

describe('the IMU broadcaster', () => {
  const sensor = {
    ...vector('orientation', 0, 0, 0),
    'orientation.w': 1,
    ...vector('angular_velocity', 1, 0, 0),
    ...vector('linear_acceleration', 0, 0, 9.8),
  };
  const start = (parameters: object = {}) =>
    Rig.start({
      type: 'imu_sensor_broadcaster/IMUSensorBroadcaster',
      parameters: { sensor_name: 'sensor', frame_id: 'imu_link', ...parameters },
      joints: { joint: {} },
      sensor,
    });

  it('publishes what the sensor reads', async () => {
    const static_covariance_orientation = [1, 0, 0, 0, 2, 0, 0, 0, 3];
    expect((await start({ static_covariance_orientation })).last('imu')).toMatchObject({
      header: { frame_id: 'imu_link' },
      orientation: { x: 0, y: 0, z: 0, w: 1 },
      orientation_covariance: static_covariance_orientation,
      angular_velocity: { x: 1, y: 0, z: 0 },
      linear_acceleration: { x: 0, y: 0, z: 9.8 },
    });
  });

  it('turns vectors and covariances by the offset, roll first, and the orientation against it', async () => {
    // This takes x to y, y to z, and z to x.
    const rotation_offset = { roll: Math.PI / 2, yaw: Math.PI / 2 };
    const rig = await start({
      rotation_offset,
      static_covariance_angular_velocity: [1, 7, 0, 7, 2, 0, 0, 0, 3],
    });
    const imu = rig.last('imu');
    expect(Object.values(imu.angular_velocity)).toEqual(near(0, 1, 0));
    expect(Object.values(imu.linear_acceleration)).toEqual(near(9.8, 0, 0));
    expect(Object.values(imu.orientation)).toEqual(near(-0.5, -0.5, -0.5, 0.5));
    expect(imu.angular_velocity_covariance).toEqual(near(3, 0, 0, 0, 1, 7, 0, 7, 2));
  });

  it('marks what the sensor does not know', async () => {
    const rig = await start();
    rig.sense({ 'orientation.w': NaN });
    rig.run(0.02);
    expect(rig.last('imu').orientation_covariance[0]).toBe(-1);
    expect(rig.last('imu').angular_velocity_covariance[0]).toBe(0);
  });

  it('names a sensor that is not there', async () => {
    await expect(start({ sensor_name: 'sensr' })).rejects.toThrow(
      /sensor_name: .*"sensr"; did you mean "sensor"/,
    );
  });
});

describe('the force-torque broadcaster', () => {
  const start = (parameters: object) =>
    Rig.start({
      type: 'force_torque_sensor_broadcaster/ForceTorqueSensorBroadcaster',
      parameters: { frame_id: 'tool', ...parameters },
      joints: { joint: {} },
      sensor: { ...vector('force', 1, 2, 3), ...vector('torque', 4, 5, 6) },
    });

  it('adds the offset, and then multiplies', async () => {
    const rig = await start({
      sensor_name: 'sensor',
      offset: { force: { z: 1 } },
      multiplier: { force: { z: -2 } },
    });
    expect(rig.last('wrench')).toMatchObject({
      header: { frame_id: 'tool' },
      wrench: { force: { x: 1, y: 2, z: -8 }, torque: { x: 4, y: 5, z: 6 } },
    });
  });

  it('reads single interfaces, and is silent while one has no value', async () => {
    const rig = await start({ interface_names: { torque: { z: 'sensor/force.y' } } });
    expect(rig.last('wrench').wrench).toEqual({ force: { x: 0, y: 0, z: 0 }, torque: { x: 0, y: 0, z: 2 } });
    const count = rig.all('wrench').length;
    rig.sense({ 'force.y': NaN });
    rig.run(0.1);
    expect(rig.all('wrench')).toHaveLength(count);
  });

  it('needs a sensor or interfaces, and not both', async () => {
    await expect(start({})).rejects.toThrow(/sensor_name: is missing/);
    const both = { sensor_name: 'sensor', interface_names: { force: { x: 'sensor/force.x' } } };
    await expect(start(both)).rejects.toThrow(/cannot be given together/);
  });
});
