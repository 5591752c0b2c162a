import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { DRIVE_IDS, PACKET, PATIENT, sleep, Stack, STALE_MS } from '../harness/index.ts';

const FORWARD = { data: [0.5, 0, -1, -1] };
const RPM_3000 = '00000346#00000BB8';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({ config: PATIENT });
});
afterAll(() => stack.stop());
afterEach(() => stack.probe.stopStreams());

async function drive() {
  stack.probe.stream('swerve', FORWARD);
  await stack.wire.next(RPM_3000);
}

async function expectStill() {
  const since = await stack.wire.braked();
  await sleep(300);
  expect(stack.wire.driving(since)).toEqual([]);
}

async function restart(service, between: () => unknown = () => {}) {
  await stack.processes[service].stop();
  await between();
  await stack.run(service);
}

describe.each(['swerve-ik', 'swerve-control', 'broker'])('%s', (service) => {
  test('killed: every drive motor brakes, and driving resumes when it is back', async () => {
    await drive();
    await restart(service, expectStill);
    expect((await stack.wire.next(RPM_3000)).value).toBe(3000);
  });
});

test.each(['swerve-ik', 'swerve-control', 'can-driver'])(
  'rule 3: what waited for a frozen %s does not move the rover',
  async (service) => {
    await drive();
    // Between two commands, as a driver that is frozen in the middle of a write cannot take it back.
    stack.probe.stopStreams();
    await sleep(100);
    stack.processes[service].signal('SIGSTOP');
    stack.probe.stream('swerve', FORWARD);
    await sleep(250);
    stack.probe.stopStreams();
    await sleep(STALE_MS);
    const thawed = performance.now();
    stack.processes[service].signal('SIGCONT');
    await stack.probe.next('errors', (error) => error.service === service && error.cause.startsWith('stale'));
    await stack.wire.braked();
    await sleep(100);
    expect(stack.wire.driving(thawed)).toEqual([]);
  },
);

test('rule 3: a retained command is not acted on at a start', async () => {
  await restart('swerve-ik', () =>
    stack.probe.client.publishAsync('rover/swerve', JSON.stringify(FORWARD), { retain: true, qos: 1 }),
  );
  await expectStill();
  stack.probe.publish('swerve', '', { retain: true });
});

test('the driver brakes on SIGTERM, and every service leaves cleanly', async () => {
  await drive();
  for (const service of ['can-driver', 'swerve-ik']) {
    expect(await stack.processes[service].stop('SIGTERM')).toBe(0);
    await expect
      .poll(() => stack.probe.heard.findLast(({ topic }) => topic.startsWith(`status/${service}/`)).json)
      .toEqual({ online: false, reason: 'stopped' });
  }
  const lastPackets = DRIVE_IDS.map((id) => stack.wire.frames.findLast(({ node }) => node === id).packet);
  expect(lastPackets).toEqual(DRIVE_IDS.map(() => PACKET.brake));
  await Promise.all([stack.run('can-driver'), stack.run('swerve-ik')]);
});

test('a CAN link that goes down is named, reopened, and gets no old command', async () => {
  await drive();
  await stack.wire.down();
  await expect
    .poll(() => stack.probe.last('safety/state'))
    .toMatchObject({ stopped: true, reason: expect.stringMatching(/CAN is down/) });
  stack.probe.stopStreams();
  await sleep(250);
  const since = performance.now();
  await stack.wire.up();
  await stack.wire.braked(since);
  expect(stack.wire.driving(since)).toEqual([]);
  await expect.poll(() => stack.probe.last('safety/state').stopped).toBe(false);
  stack.probe.publish('swerve', { data: [0, 0, -1, -1] });
  await drive();
});

describe('rule 6: the e-stop', () => {
  const estop = () => stack.probe.last('safety/state').estop;
  const stateFile = () => join(stack.dir, 'state', 'rover', 'can-driver.json');
  afterEach(async () => {
    expect(await stack.cli('estop', '--release')).toMatchObject({ code: 0, stdout: 'e-stop released\n' });
    await stack.wire.next(RPM_3000);
  });

  test('stops a driving rover, says who set it, and survives the driver and the broker going down together', async () => {
    await drive();
    expect(await stack.cli('estop')).toMatchObject({ code: 0, stdout: 'e-stop latched\n' });
    await expect.poll(() => stack.probe.last('safety/state').reason).toMatch(/^e-stop set by cli@/);
    await expect.poll(() => readFileSync(stateFile(), 'utf8')).toContain('cli@');
    const since = await stack.wire.braked();
    await restart('can-driver', () => restart('broker'));
    await expectStill();
    expect(stack.wire.driving(since)).toEqual([]);
  });

  test('survives a driver that is replaced without its saved state', async () => {
    await drive();
    stack.probe.publish('safety/estop', { data: true });
    await expect.poll(estop).toBe(true);
    const since = await stack.wire.braked();
    await restart('can-driver', () => rmSync(stateFile(), { force: true }));
    await expectStill();
    expect(stack.wire.driving(since)).toEqual([]);
  });

  test('takes effect when it was sent while the driver was down', async () => {
    await drive();
    let since;
    await restart('can-driver', async () => {
      expect(await stack.cli('estop')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/waits on the broker/),
      });
      since = performance.now();
    });
    await expectStill();
    expect(stack.wire.driving(since)).toEqual([]);
  });

  test('is not released by a retained request, a late one or an empty one', async () => {
    await drive();
    stack.probe.publish('safety/estop', { data: true, meta: { source: 'base', t: performance.now() } });
    await expect.poll(estop).toBe(true);
    stack.probe.publish('safety/estop', {
      data: false,
      meta: { source: 'base', t: performance.now() - 5000 },
    });
    stack.probe.publish('safety/estop', {});
    await expectStill();
    await restart('can-driver', () =>
      stack.probe.client.publishAsync('rover/safety/estop', '{"data":false}', { retain: true, qos: 1 }),
    );
    await expectStill();
    expect(estop()).toBe(true);
  });
});
