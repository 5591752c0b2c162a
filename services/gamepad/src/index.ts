import { hostname } from 'node:os';
import { runActor, type Service } from '@swervebus/bus';
import { withPadParams } from '@swervebus/config';
import { gamepadActor } from './actor.ts';
import { hotplug } from './devices/hotplug.ts';

export { gamepadActor, hotplug };
export { toJoyAxes, toJoyButtons, type Controls } from './controls.ts';
export { followPad } from './devices/follow.ts';
export { listPads, noPadMessage, type PadListing } from './devices/open.ts';
export type { Pad, PadListener, PadSource } from './pad.ts';

export const service: Service = {
  flags: { params: "a ROS parameter file with joy_node's parameters" },
  start(environment, { params }) {
    const config = withPadParams(environment, 'gamepad', params);
    const instance = `${hostname().replace(/[^\w-].*/, '')}-${Math.random().toString(36).slice(2, 8)}`;
    const remote = !/^unix:|[/@](localhost|127\.[\d.]+|\[::1\])(:|\/|$)/.test(environment.mqttUrl);
    return runActor(gamepadActor(hotplug(config.gamepad), instance, remote), { ...environment, config });
  },
};
