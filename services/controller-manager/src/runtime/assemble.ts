import { FileError, paramProblem, type Problem } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import { MOCK_PLUGIN, standIn } from '../hardware/mock.ts';
import type { Setup } from '../setup/index.ts';
import { unknownType } from '../setup/plugins.ts';
import type { Block } from '../setup/replace-hardware.ts';
import { Component, type ComponentParts, type ComponentState } from './component.ts';

/** Makes a component of each `<ros2_control>` block. Nothing is configured yet. Throws a FileError. */
export function assemble(
  setup: Setup,
  blocks: readonly Block[],
  parts: Pick<ComponentParts, 'urdf' | 'surroundings' | 'halt' | 'demandRest' | 'failed' | 'warn'>,
): Component[] {
  const { plugins, parameters } = setup;
  const { urdf } = parts;
  const problems = initialStateProblems(setup, urdf, blocks);
  if (blocks.length === 0)
    problems.push({
      file: urdf.file,
      message:
        'it has no <ros2_control> tag, and the config no hardware.joints, so there is nothing to control',
    });

  const components = blocks.flatMap((block) => {
    const named = plugins.hardware.get(block.plugin);
    const type = block.standIn ? standIn : named;
    if (!type) {
      problems.push(missingPlugin(urdf, block, unknownType('hardware', block.plugin, plugins.hardware)));
      return [];
    }
    const limited = parameters.settings.enforce_command_limits === true || named?.alwaysLimited === true;
    return new Component({
      ...parts,
      block,
      type,
      plugin: block.standIn ? MOCK_PLUGIN : block.plugin,
      limited,
    });
  });
  if (problems.length > 0) throw new FileError(problems);
  return components;
}

export function initialState({ parameters }: Setup, { namedInUrdf }: Component): ComponentState {
  const { unconfigured, inactive } = parameters.settings.hardware_components_initial_state;
  if (unconfigured.includes(namedInUrdf)) return 'unconfigured';
  return inactive.includes(namedInUrdf) ? 'inactive' : 'active';
}

function missingPlugin({ file }: Urdf, block: Block, cause: string): Problem {
  const joints = block.joints.filter(({ commandInterfaces }) => commandInterfaces.length > 0);
  const names = joints.map(({ name }) => quote(name)).join(', ');
  const byVesc = joints.length > 0 ? `give ${names} a vesc_id under hardware.joints, or ` : '';
  return {
    file,
    line: block.pluginLine,
    key: `ros2_control ${quote(block.namedInUrdf)}`,
    message: `${cause}. In the config, ${byVesc}list ${quote(block.namedInUrdf)} under hardware.mock (--mock-hardware mocks all)`,
  };
}

/** A misspelt name is an error, because it would activate hardware that was meant to stay off. */
function initialStateProblems({ parameters }: Setup, urdf: Urdf, blocks: readonly Block[]): Problem[] {
  const key = 'hardware_components_initial_state';
  const known = blocks.map(({ namedInUrdf }) => namedInUrdf);
  return Object.entries(parameters.settings[key]).flatMap(([state, names]) =>
    names.flatMap((name, index) => {
      // ROS cannot read an empty list, so files hold [""] instead.
      if (name === '' || known.includes(name)) return [];
      const message = `${urdf.file} has no <ros2_control> named ${quote(name)}${didYouMean(name, known)}`;
      return paramProblem(parameters.node, [key, state, index], message);
    }),
  );
}
