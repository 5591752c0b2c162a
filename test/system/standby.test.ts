import { afterAll, beforeAll, expect, test } from 'vitest';
import { PACKET, PATIENT, sleep, Stack } from '../harness/index.ts';

const RPM_3000 = '00000346#00000BB8';

let stack: Stack;
let sent = 0;
beforeAll(async () => {
  // The watchdog outlasts a takeover from a frozen instance.
  stack = await Stack.start({
    config: { safety: { ...PATIENT.safety, standby_timeout_ms: 3000, command_timeout_ms: 6000 } },
  });
});
afterAll(() => stack.stop());

/** Each command has its own speed, so one that is doubled shows. */
function driveCounting() {
  return stack.probe.stream('swerve', () => ({ data: [0.2 + ++sent / 10_000, 0, -1, -1] }), 20);
}

const wheelCommands = (since) => stack.probe.all('swerve_FL', since).map(({ json }) => json);

test('a standby never doubles a command, and takes over from an instance that freezes or dies', async () => {
  const first = stack.processes['swerve-ik'];
  const stop = driveCounting();
  const { json: before, at: began } = await stack.probe.next('swerve_FL');
  const second = await stack.run('swerve-ik');
  await sleep(400);
  expect(new Set(wheelCommands(began).map(({ meta }) => meta.source))).toEqual(new Set([before.meta.source]));

  first.signal('SIGSTOP');
  const takeover = await stack.probe.next('swerve_FL', ({ meta }) => meta.source !== before.meta.source);

  first.signal('SIGCONT');
  await first.printed(/standing by/);
  await sleep(400);
  expect(new Set(wheelCommands(takeover.at).map(({ meta }) => meta.source))).toEqual(
    new Set([takeover.json.meta.source]),
  );

  const killed = performance.now();
  second.signal('SIGKILL');
  await stack.probe.next('swerve_FL', ({ meta }) => meta.source === before.meta.source);
  await sleep(250);
  stop();
  expect(
    stack.wire.since(killed).filter(({ node, packet }) => node === 70 && packet === PACKET.brake),
  ).toEqual([]);

  const speeds = wheelCommands(began)
    .map(({ data }) => data[0])
    .filter((speed) => speed !== 0);
  expect(speeds).toHaveLength(new Set(speeds).size);
});

test('a standby CAN driver keeps off the wire until it is needed', async () => {
  const first = stack.processes['can-driver'];
  let commands = 0;
  stack.probe.stream('swerve', () => (commands++, { data: [0.5, 0, -1, -1] }));
  const { at } = await stack.wire.next(RPM_3000);
  await stack.run('can-driver');
  await sleep(600);
  expect(stack.wire.since(at).filter(({ node, packet }) => node === 70 && packet === PACKET.brake)).toEqual(
    [],
  );
  expect(stack.wire.since(at).filter(({ text }) => text === RPM_3000).length).toBeLessThanOrEqual(commands);

  await first.stop();
  await stack.wire.next(RPM_3000);
});

test('a service waits for a missing broker, and says so once', async () => {
  await stack.processes.broker.stop();
  const service = stack.spawn('swerve-control');
  await service.printed(/waiting for the broker at mqtt:\/\/127.0.0.1:\d+: .*ECONNREFUSED/);
  await sleep(600);
  await stack.run('broker');
  await service.printed(/"message":"ready"/);
  const lines = service.stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ message }) => message.includes('ECONNREFUSED'))).toEqual([
    expect.objectContaining({ level: 'warn', service: 'swerve-control' }),
  ]);
});
