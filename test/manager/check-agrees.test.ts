import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatProblem, InputError, makeConfig, parseRosParams } from '../../libs/config/src/index.ts';
import { parseUrdf } from '../../libs/config/src/urdf/index.ts';
import { checkSetup } from '../../services/controller-manager/src/index.ts';
import { block, FORWARD, jointTag, MOCK, offline, robot, yaml } from './rig.ts';

/** Mostly the right value, and now and then one of the wrong ones. */
const usually = <T>(right: T, ...wrong: T[]) =>
  fc.oneof({ weight: 7, arbitrary: fc.constant(right) }, { weight: 1, arbitrary: fc.constantFrom(...wrong) });

const choices = fc.record({
  plugin: usually(MOCK, 'acme/Base', 'swervebus/VescSystem'),
  hardware: usually<object>(
    {},
    { mock: ['Base'] },
    { mock: ['Bass'] },
    { joints: { wheel_l: { vesc_id: 9 } } },
  ),
  manager: usually<object | undefined>(
    {},
    undefined,
    { update_rate: 0 },
    { hardware_components_initial_state: { inactive: ['x'] } },
  ),
  type: usually(
    'diff_drive_controller/DiffDriveController',
    'acme/Drive',
    'tricycle_controller/TricycleController',
  ),
  left: usually('wheel_l', 'lfet', '$(var prefix)wheel_l', 'wheel_r', 'arm/wheel_l'),
  radius: usually<unknown>(0.1, -0.1, 'big'),
  kind: usually('position', 'effort'),
  fallback_controllers: usually<string[]>([], ['nobody']),
  extra: usually<object>({}, { lenght: 1 }),
  inFile: usually('', 'robot1/', '/**/'),
  namespace: usually('', 'robot1'),
});

test('check refuses exactly the files that a start refuses, and warns in the same words', async () => {
  const seen = { accepted: 0, refused: 0 };
  const agrees = fc.asyncProperty(choices, async (is) => {
    const wheels = jointTag('wheel_l') + jointTag('wheel_r');
    const urdf = robot(
      ['wheel_l', 'wheel_r', 'elbow'],
      block('Base', wheels, is.plugin),
      block('Arm', jointTag('elbow')),
    );
    const text = yaml({
      ...(is.manager && { [`${is.inFile}controller_manager`]: is.manager }),
      [`${is.inFile}base`]: {
        type: is.type,
        left_wheel_names: [is.left],
        right_wheel_names: ['wheel_r'],
        wheel_separation: 1,
        wheel_radius: is.radius,
        ...is.extra,
      },
      [`${is.inFile}arm`]: {
        type: FORWARD,
        joints: ['elbow'],
        interface_name: is.kind,
        fallback_controllers: is.fallback_controllers,
      },
    });
    const options = { namespace: is.namespace, spawn: ['base', 'arm'] };
    const config = { hardware: is.hardware };
    const orRefusal = (error: unknown) => (error instanceof InputError ? undefined : Promise.reject(error));

    const started = await offline(urdf, text, { ...options, config }).catch(orRefusal);
    const files = { params: [parseRosParams(text, 'controllers.yaml')], urdf: parseUrdf(urdf, 'robot.urdf') };
    const checked = await checkSetup({ ...options, ...files, config: makeConfig(config) }).catch(orRefusal);
    expect(checked === undefined).toBe(started === undefined);
    seen[checked ? 'accepted' : 'refused']++;
    if (!checked || !started) return;
    const warnings = [...checked.warnings, ...checked.unread.map(({ problem }) => problem)].map(
      formatProblem,
    );
    expect(warnings.toSorted()).toEqual(
      started.logged.filter((line) => /^\w+\.\w+:\d/.test(line)).toSorted(),
    );
  });
  await fc.assert(agrees, { seed: 16, numRuns: 400 });
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(80);
});
