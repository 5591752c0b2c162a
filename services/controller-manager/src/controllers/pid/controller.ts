import { at, quote, Refusal, requestAt, requests, topics, type MultiDofCommand } from '@swervebus/messages';
import { defineController, type ControllerContext, type ControllerType } from '../../controller.ts';
import { isPerishable, whereLimited } from '../joint-lists.ts';
import { Loop, UNKNOWN, type Signal } from './loop.ts';
import { checkParameters, Parameters } from './parameters.ts';

/** One PID loop for each degree of freedom. Its references come from a topic, or from a controller before it. */
export const pidController: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    checkParameters(parameters, context);
    const { dof_names, reference_and_state_dof_names: stateNames } = parameters;
    const loops = dof_names.map(
      (name, index) => new Loop(name, stateNames[index] ?? name, parameters, context),
    );
    const perishable = isPerishable(parameters.reference_and_state_interfaces[0] ?? '');
    const cancelTimeout = listenToReference(loops, perishable, parameters, context);
    if (parameters.use_external_measured_states) listenToMeasurements(loops, context);

    let withFeedForward = parameters.enable_feedforward;
    context.serve(requestAt(requests.setFeedforwardControl, context.name), ({ data }) => {
      withFeedForward = data;
      return { success: true };
    });

    const stateTopic = at(topics.controllerState, context.name);
    const restart = (): void => {
      cancelTimeout();
      for (const loop of loops) loop.restart();
    };
    return {
      activate: restart,
      halt: restart,
      deactivate: cancelTimeout,
      isAtRest: (message) =>
        perishable && topics.pidReference.schema.parse(message).values.every((value) => value === 0),
      update(_time, period) {
        const dof_states = loops.map((loop) => loop.update(period, withFeedForward));
        context.publish(stateTopic, { header: { stamp: context.stamp() }, dof_states });
      },
    };
  },
});

/** Returns a function that cancels the time-out. */
function listenToReference(
  loops: readonly Loop[],
  perishable: boolean,
  { command_timeout }: Parameters,
  context: ControllerContext,
): () => void {
  if (!perishable) context.noEffect(['command_timeout'], 'a position is held until the next reference');
  const timeoutMs =
    command_timeout === undefined ? context.config.safety.cmd_vel_timeout_ms : command_timeout * 1000;
  const watchdog = context.watchdog(timeoutMs, () => {
    for (const loop of loops) loop.aimAt(UNKNOWN);
  });
  context.on(at(topics.pidReference, context.name), (message) => {
    const references = signalsOf(message, loops);
    for (const [{ name, range }, { value }] of references) {
      if (value < range[0] || value > range[1])
        throw new Refusal(
          `${value} is outside the limits of ${name}, ${range.join('…')}${whereLimited(context, name, value)}`,
          'values',
        );
    }
    for (const [loop, reference] of references) loop.aimAt(reference);
    if (perishable && timeoutMs > 0) watchdog.feed();
  });
  return () => watchdog.cancel();
}

/** A loop that went on with its last measurement would push for ever, so measurements expire. */
function listenToMeasurements(loops: readonly Loop[], context: ControllerContext): void {
  const timeoutMs = context.config.safety.cmd_vel_timeout_ms;
  const watchdog = context.watchdog(timeoutMs, () => {
    if (context.active()) context.log.warn(`stopping: no measured_state for ${timeoutMs} ms`);
    for (const loop of loops) loop.external = UNKNOWN;
  });
  context.on(at(topics.pidMeasuredState, context.name), (message, { retained }) => {
    if (retained) throw new Refusal('a retained measurement is stale, and is never acted on');
    for (const [loop, measured] of signalsOf(message, loops)) loop.external = measured;
    watchdog.feed();
  });
}

/** A message's values by loop. With no names, they are in the loops' order. */
function signalsOf(
  { dof_names, values, values_dot }: MultiDofCommand,
  loops: readonly Loop[],
): Map<Loop, Signal> {
  const known = loops.map(({ name }) => name);
  const names = dof_names.length > 0 ? dof_names : known;
  const wrongLength = (field: string, { length }: readonly unknown[]): Refusal =>
    new Refusal(`has ${length} entries for ${known.length} degrees of freedom: ${known.join(', ')}`, field);
  if (names.length !== known.length) throw wrongLength('dof_names', names);
  if (values.length !== known.length) throw wrongLength('values', values);
  if (values_dot.length > 0 && values_dot.length !== known.length)
    throw wrongLength('values_dot', values_dot);
  return new Map(
    loops.map((loop) => {
      const index = names.indexOf(loop.name);
      if (index < 0) throw new Refusal(`lacks ${quote(loop.name)}`, 'dof_names');
      return [loop, { value: values[index] ?? NaN, rate: values_dot[index] ?? NaN }];
    }),
  );
}
