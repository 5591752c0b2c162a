import { at, Refusal, topics } from '@swervebus/messages';
import * as z from 'zod';
import {
  defineController,
  type Controller,
  type ControllerContext,
  type ControllerType,
} from '../../controller.ts';
import { isPerishable, rangeOf, uniqueNames, whereLimited } from '../joint-lists.ts';

const someNames = uniqueNames.min(1);

/** In s; 0 turns the time-out off. Defaults to the config's `safety.cmd_vel_timeout_ms`. */
const command_timeout = z.number().min(0).optional();

/** Passes each value of `<name>/commands` on to one interface. Chained, it passes on its references. */
function forward(
  context: ControllerContext,
  names: readonly string[],
  timeoutS: number | undefined,
): Controller {
  const timeoutMs = timeoutS === undefined ? context.config.safety.cmd_vel_timeout_ms : timeoutS * 1000;
  const channels = names.map((name) => ({
    output: context.command(name),
    wanted: context.reference(name),
    perishable: isPerishable(name),
    range: rangeOf(context, name),
  }));
  const perishable = channels.filter((channel) => channel.perishable);
  if (perishable.length === 0)
    context.noEffect(['command_timeout'], 'a position is held until the next command');

  const watchdog = context.watchdog(timeoutMs, () => {
    if (perishable.some(({ wanted }) => wanted.value !== 0))
      context.log.warn(`stopping: no command for ${timeoutMs} ms (see command_timeout)`);
    for (const { wanted } of perishable) wanted.value = NaN;
  });
  context.on(at(topics.commands, context.name), ({ data }) => {
    if (data.length !== channels.length)
      throw new Refusal(
        `has ${data.length} values for ${channels.length} interfaces: ${names.join(', ')}`,
        'data',
      );
    for (const [index, { output, range }] of channels.entries()) {
      const value = data[index] ?? NaN;
      if (value < range[0] || value > range[1])
        throw new Refusal(
          `${value} is outside the limits of ${output.name}, ${range.join('…')}${whereLimited(context, output.name, value)}`,
          `data[${index}]`,
        );
    }
    for (const [index, { wanted }] of channels.entries()) wanted.value = data[index] ?? NaN;
    if (timeoutMs > 0) watchdog.feed();
  });

  return {
    update() {
      for (const { output, wanted } of channels) output.value = wanted.value;
    },
    isAtRest: (message) =>
      perishable.length === channels.length &&
      topics.commands.schema.parse(message).data.every((value) => value === 0),
    // The references are this controller's only state, and the manager clears them.
    halt: () => watchdog.cancel(),
    deactivate: () => watchdog.cancel(),
  };
}

/** For joints that all take one kind of command, such as `position`. */
export function groupController(kind: string): ControllerType {
  return defineController({
    parameters: z.strictObject({
      joints: someNames,
      interface_name: z.string().optional(),
      command_timeout,
    }),
    configure({ joints, interface_name, command_timeout }, context) {
      if (interface_name !== kind) context.noEffect(['interface_name'], `this type always commands ${kind}`);
      return forward(
        context,
        joints.map((joint) => `${joint}/${kind}`),
        command_timeout,
      );
    },
  });
}

export const forwardController: ControllerType = defineController({
  parameters: z.strictObject({ joints: someNames, interface_name: z.string().min(1), command_timeout }),
  configure: ({ joints, interface_name, command_timeout }, context) =>
    forward(
      context,
      joints.map((joint) => `${joint}/${interface_name}`),
      command_timeout,
    ),
});

export const multiInterfaceController: ControllerType = defineController({
  parameters: z.strictObject({ joint: z.string().min(1), interface_names: someNames, command_timeout }),
  configure: ({ joint, interface_names, command_timeout }, context) =>
    forward(
      context,
      interface_names.map((kind) => `${joint}/${kind}`),
      command_timeout,
    ),
});
