// The commands on the two pages for newcomers, run as they are written.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort, patientConfigFile, Probe, Process, ROOT } from '../harness/index.ts';
import { USER_PATH } from '../rigs/host.ts';

const shellBlocks = (page: string) =>
  [...readFileSync(join(ROOT, 'docs', page), 'utf8').matchAll(/```sh\n(.*?)\n```/gs)].map(
    (match) => match[1]!,
  );
const [START, BY_CMD_VEL, WATCH, STOP, RELEASE, ...MORE] = shellBlocks('first-drive.md');

/** What `swervebus status` exits with while the rover is stopped. */
const STOPPED = 1;

let variables: Record<string, string>;
let rover: Process;
let probe: Probe;

/** Whatever the commands leave running in the background ends with the shell. */
const shell = (commands: string) =>
  new Process(
    'bash',
    ['-ec', `cd "$0"; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${commands}`, ROOT],
    variables,
  );

async function run(commands: string, code = 0) {
  const process = shell(commands);
  onTestFinished(() => process.stop().then(() => {}));
  expect(await process.exited, process.stderr).toBe(code);
  return process.stdout;
}

beforeAll(async () => {
  const [port, httpPort] = [await freePort(), await freePort()];
  variables = {
    PATH: USER_PATH,
    MQTT_URL: `mqtt://127.0.0.1:${port}`,
    SWERVEBUS_CONFIG: patientConfigFile(),
  };
  rover = shell(`exec setsid ${START} -- --port ${port} --http-port ${httpPort}`);
  await rover.printed(/The simulated rover is ready/);
  probe = await Probe.connect(variables.MQTT_URL);
});
afterAll(async () => {
  await probe.close();
  // As Ctrl-C does: to npm and all that it started.
  process.kill(-rover.child.pid!, 'SIGINT');
  await rover.exited;
});

test('the first drive', async () => {
  expect(MORE).toEqual([]);
  const odom = await run(BY_CMD_VEL);
  expect(Number(/"position":\s*{\s*"x":\s*([\d.]+)/.exec(odom)?.[1])).toBeGreaterThan(0.7);
  const watched = await run(`${WATCH}\nwait`);
  expect(watched).toContain('CAN_PACKET_SET_RPM 3000.0 float');
  expect(watched).toMatch(/"erpm":\s*\d{3}/);
  expect(await run(STOP, STOPPED)).toMatch(/^Stopped: e-stop set by /m);
  const refused = shell(BY_CMD_VEL);
  await refused.exited;
  expect(refused.stderr).toMatch(/^warning: the wheels are stopped: e-stop set by [^\n]*\n$/);
  await run(RELEASE);
  await expect.poll(() => probe.last('safety/state').estop).toBe(false);
});

test('a service of your own', async () => {
  const [tryIt, driveAgain] = shellBlocks('own-service.md');
  expect(await run(tryIt, STOPPED)).toMatch(/^Stopped: e-stop set by battery-guard@/m);
  await run(driveAgain);
  await expect.poll(() => probe.last('safety/state').estop).toBe(false);
});
