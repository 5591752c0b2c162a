import { InputError } from '@swervebus/config';
import type { Robot } from './runtime/robot.ts';

const RETRY_MS = 50;

/** Loads and configures controllers with their fallbacks now, and activates each once its hardware is ready. */
export function spawnAtStart(robot: Robot, names: readonly string[]): void {
  const { resources, engine, context } = robot;
  const all = new Set(names);
  for (const name of all) {
    robot.load(name);
    for (const fallback of resources.controllers.get(name)?.spec.parameters.fallbacks ?? [])
      all.add(fallback);
  }
  for (const name of all) robot.configure(name);

  const activate = (name: string, first: boolean): void => {
    const controller = resources.controllers.get(name);
    if (controller?.state !== 'inactive') return;
    const waiting = resources.waitingFor(controller);
    if (waiting !== undefined) {
      if (first) context.log.info(`${name} will be activated when its hardware is ready: ${waiting}`);
      return void context.after(RETRY_MS, () => activate(name, false));
    }
    const { ok, message } = engine.switch({ activate: [name], deactivate: [], strictness: 'auto' });
    if (ok) return;
    if (first) throw new InputError(message);
    context.log.error(message);
  };
  for (const name of names) activate(name, true);
}
