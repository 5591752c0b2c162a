// Real-time priority for the services on the command path, which the manager's loop has to rank above.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { BIN, Process, PRODUCT_NODE, Stack, tempDir } from '../harness/index.ts';

/** Field 40 of stat is the real-time priority, and 0 for a normal process (proc(5)). */
const priorityOf = ({ child }: Process) =>
  Number(readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1]!.split(' ')[37]);
const isPermitted = (await new Process('chrt', ['--fifo', '49', 'true']).exited) === 0;

async function start(options) {
  const stack = await Stack.start({ broker: 'embedded', ...options });
  onTestFinished(() => stack.stop());
  return stack;
}

test.skipIf(!isPermitted && !process.env.CI)(
  'a service that runs away is demoted and not killed, and promoted again',
  async () => {
    const runaway = join(tempDir(), 'runaway.mjs');
    const stopFile = `${runaway}.stop`;
    const loop = `for (const end = Date.now() + 20000; Date.now() < end && !existsSync(${JSON.stringify(stopFile)}); );`;
    writeFileSync(runaway, `import { existsSync } from 'node:fs'; process.on('SIGUSR2', () => { ${loop} });`);
    const stack = await start({
      services: ['swerve-ik', 'can-driver', 'odometry'],
      variables: { NODE_OPTIONS: `--import ${pathToFileURL(runaway).href}` },
    });
    const { broker, odometry, 'swerve-ik': ik, 'can-driver': driver } = stack.processes;
    await expect.poll(() => [broker, ik, driver, odometry].map(priorityOf)).toEqual([44, 42, 45, 0]);

    ik.signal('SIGUSR2');
    await expect.poll(() => priorityOf(ik)).toBe(0);
    writeFileSync(stopFile, '');
    await expect.poll(() => priorityOf(ik)).toBe(42);
    await ik.printed(/over half a core/);
  },
);

test('where priority is not permitted the service carries on, and doctor says how to grant it', async () => {
  const stack = await start({ services: [] });
  const dropRights = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-sys_nice'] : [];
  const args = ['--rtprio=0', ...dropRights, PRODUCT_NODE, BIN, 'run', 'swerve-ik'];
  const ik = new Process('prlimit', args, stack.variables);
  onTestFinished(() => ik.stop().then(() => {}));
  await ik.printed(/without real-time priority/);
  expect(priorityOf(ik)).toBe(0);
  await expect
    .poll(async () => (await stack.cli('doctor')).stdout, { timeout: 30_000 })
    .toMatch(/warn +priority +.*swerve-ik.* normal priority.*\n.*rtprio 50/);
});
