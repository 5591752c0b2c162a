import { FileError, paramProblem, type Problem } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { didYouMean, quote } from '@swervebus/messages';
import { MOCK_PLUGIN, standIn } from '../hardware/mock.ts';
import type { Setup } from '../setup/index.ts';
import { unknownType } from '../setup/plugins.ts';
import { Component, type ComponentParts, type ComponentState } from './component.ts';

/** Makes a component of each `<ros2_control>` block. Nothing is configured yet. Throws a FileError. */
export function assemble(
  setup: Setup,
  parts: Pick<ComponentParts, 'urdf' | 'surroundings' | 'halt' | 'demandRest' | 'failed'>,
): Component[] {
  const { options, plugins, parameters } = setup;
  const { urdf } = parts;
  const problems = initialStateProblems(setup, urdf);
  if (urdf.hardware.length === 0)
    problems.push({
      file: urdf.file,
      message: 'it has no <ros2_control> tag, so there is nothing to control',
    });

  const components = urdf.hardware.flatMap((block) => {
    const named = plugins.hardware.get(block.plugin);
    const mocked = options.mockHardware && block.plugin !== MOCK_PLUGIN;
    const type = mocked ? standIn : named;
    if (!type) {
      const message = `${unknownType('hardware', block.plugin, plugins.hardware)} (--mock-hardware runs without it)`;
      problems.push({
        file: urdf.file,
        line: block.pluginLine,
        key: `ros2_control ${quote(block.name)}`,
        message,
      });
      return [];
    }
    const limited = parameters.settings.enforce_command_limits || named?.alwaysLimited === true;
    return new Component({ ...parts, block, type, plugin: mocked ? MOCK_PLUGIN : block.plugin, limited });
  });
  if (problems.length > 0) throw new FileError(problems);
  return components;
}

export function initialState({ parameters }: Setup, name: string): ComponentState {
  const { unconfigured, inactive } = parameters.settings.hardware_components_initial_state;
  if (unconfigured.includes(name)) return 'unconfigured';
  return inactive.includes(name) ? 'inactive' : 'active';
}

/** A misspelt name would leave active the very hardware that was meant to stay off, so it is an error. */
export function initialStateProblems({ parameters }: Setup, urdf: Urdf): Problem[] {
  const key = 'hardware_components_initial_state';
  const known = urdf.hardware.map(({ name }) => name);
  return Object.entries(parameters.settings[key]).flatMap(([state, names]) =>
    names.flatMap((name, index) => {
      // ROS cannot read an empty list, so files hold [""] instead.
      if (name === '' || known.includes(name)) return [];
      const message = `${urdf.file} has no <ros2_control> named ${quote(name)}${didYouMean(name, known)}`;
      return paramProblem(parameters.node, [key, state, index], message);
    }),
  );
}
