import { flatParams } from '@swervebus/config';
import type { ParameterValue } from '@swervebus/messages';
import type { LoadedController } from './runtime/loaded-controller.ts';
import type { Parameters } from './setup/parameters.ts';

/** The manager's own parameters as ROS names them: what its files say, every default, and each controller's type. */
export function listParameters(
  { node, settings }: Parameters,
  loaded: Iterable<LoadedController>,
): Record<string, ParameterValue> {
  const types = [...loaded].map(({ name, spec }) => [`${name}.type`, spec.typeName] as const);
  return {
    ...flatParams(node.values),
    ...flatParams(settings),
    ...Object.fromEntries(types),
  };
}
