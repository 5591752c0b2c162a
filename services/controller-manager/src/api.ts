export * from './controller.ts';
export * from './hardware.ts';
export { ControllerManager } from './manager.ts';
export type { PartBus, PartContext } from './part.ts';
export type { Outcome } from './runtime/engine.ts';
export type { SwitchWish } from './runtime/switch-plan.ts';
export type { LoadOptions } from './setup/controller-spec.ts';
export type { ManagerOptions } from './setup/index.ts';
