import { messageOf, OfflineBus } from '@swervebus/bus';
import { FileError, Findings, paramProblem, type Config } from '@swervebus/config';
import type { Joint } from '../part.ts';
import { controllerSpec } from '../setup/controller-spec.ts';
import type { Setup } from '../setup/index.ts';
import { LoadedController, type Catalogue } from './loaded-controller.ts';

interface Stage {
  readonly config: Config;
  readonly joints: ReadonlyMap<string, Joint>;
  readonly catalogue: Catalogue;
}

/** Configures controllers on a bus that leads nowhere, to find what is wrong before anyone spawns them. */
export function rehearse(
  setup: Setup,
  controllers: readonly string[],
  { config, joints, catalogue }: Stage,
): Findings {
  const { names, parameters } = setup;
  const context = new OfflineBus(config).add({ name: 'rehearsal', reads: [], writes: [], start() {} });
  const surroundings = {
    context,
    names,
    joints,
    updateRate: parameters.settings.update_rate,
    stopped: () => undefined,
  };
  const findings = new Findings();
  for (const name of controllers) {
    try {
      const controller = new LoadedController(controllerSpec(setup, name), surroundings);
      findings.warnings.push(...controller.configure(catalogue));
    } catch (error) {
      const problems =
        error instanceof FileError
          ? error.problems
          : [paramProblem(parameters.node, [name], messageOf(error))];
      findings.errors.push(...problems);
    }
  }
  return findings;
}
