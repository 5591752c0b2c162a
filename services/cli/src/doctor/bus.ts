import { neededServices } from '@swervebus/dashboard';
import type { Config } from '@swervebus/config';
import { ros } from '@swervebus/messages';
import type { Survey } from '../survey.ts';
import { fail, ok, warn, type Finding } from './finding.ts';

const VESC_FIXES: readonly (readonly [RegExp, string])[] = [
  [/fault/, 'read the fault in VESC Tool ("faults" in its terminal); stop can-driver first'],
  [/kill switch/, 'switch it off, or look at Kill Switch Mode in VESC Tool, under App Settings > General'],
  [
    /silent|answering/,
    'check its power and CAN wiring, then switch it off and on; if it was taken off, run "swervebus vesc forget"',
  ],
  [/battery/, 'charge the battery, or set safety.low_battery_v to suit it'],
  [/hot/, 'let it cool, and look for a wheel that drags'],
];

export function isRunning({ services }: Survey, name: string): boolean {
  return services.some(({ service, state }) => service === name && state === 'online');
}

export function checkServices(found: Survey, config: Config): Finding[] {
  const needed = neededServices(config);
  const names = new Set([...needed, 'gamepad', 'odometry', ...found.services.map(({ service }) => service)]);
  names.delete(config.ros.replaces ?? '');
  const running = [...names].filter((name) => isRunning(found, name));
  const missing = [...names]
    .filter((name) => !running.includes(name))
    .map((name) => {
      const silent = found.services.some(({ service, state }) => service === name && state === 'silent');
      const fix = `"docker compose logs ${name}" says why; "docker compose restart ${name}" or "swervebus run ${name}" starts it`;
      return (needed.includes(name) ? fail : warn)(
        'services',
        `${name} is ${silent ? 'not responding' : 'down'}`,
        fix,
      );
    });
  // The CAN driver's and the pad's troubles have checks of their own.
  const troubled = found.diagnostics
    .filter(
      ({ name, level }) => level > 0 && running.includes(name) && !['can-driver', 'gamepad'].includes(name),
    )
    .map(({ name, message }) => warn('services', `${name}: ${message}`, `see "docker compose logs ${name}"`));
  return [...(running.length > 0 ? [ok('services', running.join(', '))] : []), ...missing, ...troubled];
}

export function checkSafety({ safety, diagnostics }: Survey): Finding[] {
  const release =
    'make sure that everyone is clear, then hold the release button on the pad, or run "swervebus estop --release"';
  const vescs = diagnostics
    .filter(({ name, level }) => name.startsWith('vesc/') && level > 0)
    .flatMap(({ name, level, message }) => {
      const fix = VESC_FIXES.find(([symptom]) => symptom.test(message))?.[1];
      return fix
        ? (level === ros.DIAGNOSTIC_LEVELS.warn ? warn : fail)(name.replace('/', ' '), message, fix)
        : [];
    });
  const frames = (safety?.warnings ?? [])
    .filter((warning) => warning.startsWith('status frames'))
    .map((warning) => {
      const [problem = '', fix = ''] = warning.split(': ');
      return warn('can', problem, fix);
    });
  const others = (safety?.warnings ?? [])
    .filter((warning) => /^another program|keeps turning|being dropped/.test(warning))
    .map((warning) => warn('can', warning, 'see docs/safety.md'));
  const shutOut = safety?.shut_out.length && !safety.stopped;
  return [
    ...(shutOut ? [fail('senders', safety.reason, 'let go of the stick, or cancel the goal')] : []),
    ...others,
    ...(safety?.estop ? [fail('e-stop', `latched by ${safety.estop_by}`, release)] : []),
    ...vescs,
    ...frames,
  ];
}
