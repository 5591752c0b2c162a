import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cli, ROOT, swervebus, type Probe, type Process } from '../harness/index.ts';
import { BrokerRig } from '../system/broker-rig.ts';
import { BROADCASTER, PATIENT, yaml } from './rig.ts';

const rig = new BrokerRig();
const as = (login: string) => ({ ...rig.variables, SWERVEBUS_LOGIN_FILE: rig.loginFile(login) });
let manager: Process;
let operator: Probe;

beforeAll(async () => {
  await rig.start({ ...PATIENT, broker: { require_login: true } });
  operator = await rig.probe('rover', rig.login('operator'));
  manager = swervebus(
    [
      ...['run', 'controller-manager', '--params', join(ROOT, 'config/ackermann/controllers.yaml')],
      ...['--remap', 'car/odometry:=/odom', '--remap', 'car/tf_odometry:=/tf'],
    ],
    as('controller-manager'),
  );
  await manager.printed(/"message":"ready"/);
});
afterAll(() => Promise.all([manager.stop(), rig.stop()]));

test('the operator gives the manager its URDF, spawns and drives, and nobody is disconnected', async () => {
  const urdf = readFileSync(join(ROOT, 'config/ackermann/car.urdf'), 'utf8').replace(
    '</hardware>',
    '<param name="status_publish_rate">10</param>$&',
  );
  operator.publish('robot_description', urdf, { qos: 1, retain: true });
  const file = join(rig.dir, 'local.yaml');
  writeFileSync(file, yaml({ local: { type: BROADCASTER, use_local_topics: true } }));
  const spawned = await cli(
    ['spawner', 'joint_state_broadcaster', 'car', 'local', '-p', file],
    as('operator'),
  );
  expect(spawned).toMatchObject({ code: 0, stderr: '' });

  operator.stream('car/reference', { linear: { x: 1 } });
  await operator.next('odom', ({ pose }) => pose.pose.position.x > 0.2);
  await expect
    .poll(() => [...new Set(operator.heard.map(({ topic }) => topic))])
    .toEqual(
      expect.arrayContaining([
        ...['tf', 'diagnostics', 'car/controller_state', 'controller_manager/activity'],
        ...['joint_states', 'dynamic_joint_states', 'local/joint_states', 'local/dynamic_joint_states'],
        expect.stringMatching(/\/hardware_status$/),
      ]),
    );
  expect(rig.process.stderr).not.toContain('may not write');
  expect(manager.stderr.match(/connected to/g)).toHaveLength(1);
});

test('with no login, a command switches nothing and says why', async () => {
  const refused = await rig.cli('unspawner', 'car');
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('login') });
  expect(operator.last('controller_manager/activity').controllers).toContainEqual(
    expect.objectContaining({ name: 'car', state: { id: 3, label: 'active' } }),
  );
});
