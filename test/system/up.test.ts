import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cli, patientConfigFile, up, type Up } from '../harness/index.ts';

let rover: Up;
beforeAll(async () => {
  rover = await up(['--sim', '--config', patientConfigFile()]);
});
afterAll(() => rover.stop());

const run = (...args: string[]) => cli(args, { MQTT_URL: rover.mqttUrl });

describe('the simulated rover', () => {
  // Half stick is 3000 ERPM: 3000 / 7 / 6 / 60 turns a second of a 0.10 m wheel.
  const HALF_SPEED = (3000 / 7 / 6 / 60) * 2 * Math.PI * 0.1;
  const near = (value) => expect.closeTo(value, 1);
  test.each([
    ['moves forward', [0.5, 0, -1, -1], HALF_SPEED, 0, 0],
    ['strafes right', [0, 0.5, -1, -1], 0, -HALF_SPEED, 0],
    ['turns clockwise on RT', [0, 0, -1, 0], 0, 0, -HALF_SPEED],
  ])('%s', async (_, data, x, y, z) => {
    const stop = rover.probe.stream('swerve', { data });
    await expect
      .poll(() => rover.probe.last('sim/pose').twist.twist)
      .toMatchObject({ linear: { x: near(x), y: near(y) }, angular: { z: near(z) } });
    stop();
  });

  test('publishes odom and hardware status', async () => {
    expect((await rover.probe.next('odom')).json.pose.pose.position.x).not.toBe(0);
    const { json } = await rover.probe.next('vesc/hardware_status');
    expect(
      json.hardware_device_states.map(({ device_id }) => Number(device_id)).toSorted((a, b) => a - b),
    ).toEqual([70, 71, 72, 73, 74, 75, 76, 77]);
    expect(json.hardware_device_states[0].hardware_status).toMatchObject([
      { health_status: 1, connectivity_status: 1 },
    ]);
  });
});

describe('the commands', () => {
  test('pub drives, and echo shows it', async () => {
    const stop = new AbortController();
    const driving = (async () => {
      while (!stop.signal.aborted) await run('pub', 'swerve', '{"data":[0.25,0,-1,-1]}', '--duration', '0.5');
    })();
    const { stdout } = await run('echo', '/swerve', '--once', '--json');
    await expect
      .poll(() => rover.probe.all('can_msg').map(({ json }) => json.data))
      .toContain('70 CAN_PACKET_SET_RPM 1500.0 float');
    stop.abort();
    await driving;
    expect(JSON.parse(stdout)).toMatchObject({ topic: 'rover/swerve', payload: { data: [0.25, 0, -1, -1] } });
  });

  test('doctor pings every VESC and names the placeholders; hz and topics agree on a topic', async () => {
    const doctor = await run('doctor', '--json');
    const hz = await run('hz', 'odom', '--duration', '1', '--json');
    const topics = await run('topics', '--json');
    expect(JSON.parse(doctor.stdout)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({
          level: 'ok',
          message: 'VESC 70, 71, 72, 73, 74, 75, 76, 77 answer a ping',
        }),
        expect.objectContaining({
          level: 'warn',
          message: expect.stringMatching(/placeholders: drive.wheel_radius/),
        }),
      ]),
    );
    expect(doctor.code, doctor.stdout).toBe(0);
    expect(JSON.parse(hz.stdout)).toMatchObject([
      { topic: 'rover/odom', expected_hz: 50, hz: expect.any(Number) },
    ]);
    expect(JSON.parse(topics.stdout)).toContainEqual(
      expect.objectContaining({ topic: 'rover/odom', rate_hz: 50 }),
    );
  });

  test.each([
    [['pub', 'swerve', '{"data":[2,0,-1,-1]}'], 2, /data\[0\]/],
    [['pub', '/swerve', 'std_msgs/msg/Float32MultiArray', '{data: [2, 0, -1, -1]}', '-1'], 2, /data\[0\]/],
    [['pub', 'swerv', '{}'], 2, /did you mean "swerve"/],
    [['pub', 'a/#', '{}', '--raw'], 2, /not a topic's name/],
    [['run', 'swerve_ik'], 2, /did you mean "swerve-ik"/],
    [['up', '--port', 'x'], 2, /--port takes a whole number/],
    [['docter'], 2, /did you mean "doctor"/],
    [['echo', 'imu/none', '--timeout', '0.1'], 1, /0 messages/],
  ])('%j exits with %d', async (args, code, message) => {
    expect(await run(...args)).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  });

  test('a second stack on the same port is refused, and the first stops cleanly', async () => {
    const second = await run('up', '--sim', '--port', new URL(rover.mqttUrl).port, '--http-port', '0');
    expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/in use/) });
    expect(await rover.process.stop('SIGTERM')).toBe(0);
    const doctor = await run('doctor');
    expect(doctor).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL +broker +cannot reach.*\n +fix: start the stack/),
    });
  });
});
