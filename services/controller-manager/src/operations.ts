import type { ControllerState, HardwareComponentState, ParameterValue } from '@swervebus/messages';
import type { listInterfaces } from './listing.ts';
import type { ComponentState } from './runtime/component.ts';
import type { Outcome } from './runtime/engine.ts';
import type { SwitchWish } from './runtime/switch-plan.ts';
import type { LoadOptions } from './setup/controller-spec.ts';

/** What can be asked of a manager. `manager.ts` does these things, and `requests.ts` offers them on the bus. */
export interface ManagerOperations {
  readonly fullName: string;

  load(name: string, options?: LoadOptions): void;
  configure(name: string): string[];
  cleanUp(name: string): void;
  unload(name: string): void;
  switchWhenReady(wish: Partial<SwitchWish>, timeoutMs: number): Promise<Outcome>;
  setHardwareState(name: string, state: ComponentState): string[];

  listControllers(): ControllerState[];
  listControllerTypes(): string[];
  listHardwareComponents(): HardwareComponentState[];
  listHardwareInterfaces(): ReturnType<typeof listInterfaces>;
  listParameters(): Record<string, ParameterValue>;
}
