export * from './controller.ts';
export * from './hardware.ts';
export { ControllerManager } from './manager.ts';
export type { PartBus, PartContext } from './part.ts';
export type { ManagerOptions } from './setup/index.ts';
