import { hostname } from 'node:os';
import { runActor, type Service } from '@swervebus/bus';
import { gamepadActor } from './actor.ts';
import { hotplug } from './devices/hotplug.ts';

export { gamepadActor, hotplug };
export { toJoyAxes, toJoyButtons, type Controls } from './controls.ts';
export { listPads, noPadMessage, type PadListing } from './devices/open.ts';
export type { Pad, PadListener, PadSource } from './pad.ts';

export const service: Service = {
  start(environment) {
    const instance = `${hostname().replace(/[^\w-].*/, '')}-${Math.random().toString(36).slice(2, 8)}`;
    return runActor(gamepadActor(hotplug(environment.config.gamepad), instance), environment);
  },
};
