import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort, patientConfigFile, Probe, Process, ROOT, tempDir } from '../harness/index.ts';
import { exec, USER_PATH } from '../rigs/host.ts';

const NATIVE_MODULES = ['socketcan', 'node-hid', 'koffi'];

/** A user's shell: the machine's own Node, and nothing of what npm hands to the project's scripts. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_ENV$)/.test(name))),
  PATH: USER_PATH,
};

let tarball: string;

beforeAll(async () => {
  const folder = tempDir();
  const printed = await exec(['npm', 'pack', '--silent', '--pack-destination', folder], { cwd: ROOT, env });
  tarball = join(folder, printed.split('\n').at(-1)!);
});

async function installInEmptyFolder(...args: string[]): Promise<string> {
  const folder = tempDir();
  await exec(['npm', 'install', '--prefix', folder, '--prefer-offline', '--no-audit', ...args], {
    cwd: folder,
    env,
  });
  return folder;
}

async function loadableModules(folder: string): Promise<string[]> {
  const loads = (name: string) =>
    exec(['node', '--require', name, '--eval', ''], { cwd: folder, env }).then(
      () => [name],
      () => [],
    );
  return (await Promise.all(NATIVE_MODULES.map(loads))).flat();
}

async function expectToDrive(folder: string): Promise<void> {
  const [port, httpPort] = [String(await freePort()), String(await freePort())];
  const stack = new Process(
    join(folder, 'node_modules/.bin/swervebus'),
    ['up', '--sim', '--port', port, '--http-port', httpPort, '--config', patientConfigFile()],
    { PATH: USER_PATH, SWERVEBUS_STATE_DIR: join(folder, 'state') },
  );
  onTestFinished(() => stack.stop().then(() => {}));
  await stack.printed(/rover is ready/, 60_000);
  const probe = await Probe.connect(`mqtt://127.0.0.1:${port}`);
  onTestFinished(() => probe.close());

  probe.stream('swerve', { data: [0.5, 0, -1, -1] });
  await probe.next('can_msg', ({ data }) => data.includes('70 CAN_PACKET_SET_RPM 3000.0 float'), 30_000);
  await probe.next('odom', ({ pose }) => pose.pose.position.x > 0.2, 30_000);
  probe.stopStreams();

  const page = await fetch(`http://127.0.0.1:${httpPort}/`);
  expect([page.status, page.headers.get('content-type')]).toEqual([
    200,
    expect.stringContaining('text/html'),
  ]);
  expect(await stack.stop('SIGTERM')).toBe(0);
}

test('the tarball drives the simulated rover, and brings the native modules for a real one', async () => {
  const folder = await installInEmptyFolder(tarball);
  expect(await loadableModules(folder)).toEqual(NATIVE_MODULES);
  await expectToDrive(folder);
});

test('the tarball drives without the optional native modules', async () => {
  const folder = await installInEmptyFolder('--omit=optional', tarball);
  expect(await loadableModules(folder)).toEqual([]);
  await expectToDrive(folder);
});

test('the last commit, installed from a git URL, builds itself and drives', async () => {
  await expectToDrive(await installInEmptyFolder(`git+${pathToFileURL(ROOT).href}`));
});
