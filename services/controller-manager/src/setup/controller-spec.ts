import { FileError, InputError, type RosParams } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import type { ControllerType } from '../controller.ts';
import type { Setup } from './index.ts';
import { checkName, joinName } from './names.ts';
import type { ControllerParameters } from './parameters.ts';
import { unknownType } from './plugins.ts';

/** What a spawner may add to the files that the manager was started with. */
export interface LoadOptions {
  readonly type?: string;
  readonly namespace?: string;
  readonly params?: readonly RosParams[];
}

/** All that is needed to configure a controller. */
export interface ControllerSpec {
  readonly name: string;
  readonly namespace: string;
  readonly typeName: string;
  readonly type: ControllerType;
  readonly parameters: ControllerParameters;
}

/** Throws an InputError. */
export function controllerSpec(setup: Setup, name: string, options: LoadOptions = {}): ControllerSpec {
  const { names, plugins } = setup;
  if (name.includes('/'))
    throw new InputError(`${quote(name)}: a controller's name has no "/"; give it a namespace`);
  const namespace = joinName(options.namespace ?? names.namespace);
  checkName("a controller's name", joinName(namespace, checkName("a controller's name", name)));
  const parameters = setup.parameters.controller(name, namespace, options.params);
  const typeName = options.type ?? parameters.type;
  if (typeName === undefined) {
    const elsewhere = setup.parameters.onlyForNamespaces().map((each) => `--namespace ${each.namespace}`);
    const hint =
      elsewhere.length > 0
        ? `; the files are for ${elsewhere.join(' or ')}`
        : didYouMean(name, setup.parameters.declared);
    throw new InputError(`no parameter file gives the controller ${quote(name)} a type${hint}`);
  }
  const type = plugins.controllers.get(typeName);
  if (type) return { name, namespace, typeName, type, parameters };
  const cause = unknownType('controller', typeName, plugins.controllers);
  throw options.type === undefined ? new FileError([parameters.typeAt(cause)]) : new InputError(cause);
}
