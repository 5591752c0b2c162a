import type { ros } from '@swervebus/messages';
import { hintForMiddleware } from '../../../ros2-bridge/src/dds/settings.ts';
import type { Survey } from '../survey.ts';
import { ok, warn, type Finding } from './finding.ts';

/** Passes on what the bridge has found in the ROS graph. `variables` are those of the shell that asks. */
export function checkRos({ diagnostics }: Survey, variables: NodeJS.ProcessEnv): Finding[] {
  const dds = diagnostics.find(({ name }) => name === 'DDS');
  if (!dds) return [];
  const node = valueOf(dds, 'node');
  if (!node) return [warn('ros', dds.message, 'see docs/ros2.md; "ros: { dds: false }" leaves DDS out')];

  const found = diagnostics
    .filter(({ name }) => name.startsWith('ros/'))
    .map((status) => ({ cause: status.message, fix: valueOf(status, 'fix') ?? '' }));
  const hints = new Map([...found, ...hintForMiddleware(variables)].map(({ cause, fix }) => [cause, fix]));
  const types = `with the types of ${valueOf(dds, 'layout')}`;
  return [
    ok('ros', `${node} in domain ${valueOf(dds, 'domain')}, ${valueOf(dds, 'reach')}, ${types}`),
    ...[...hints].map(([cause, fix]) => warn('ros', cause, fix)),
  ];
}

function valueOf({ values }: ros.DiagnosticStatus, wanted: string): string | undefined {
  return values.find(({ key }) => key === wanted)?.value;
}
