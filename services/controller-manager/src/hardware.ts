import type { Diagnosis } from '@swervebus/bus';
import type { DeviceStatus } from '@swervebus/messages';
import type { CommandInterface, PartContext, StateInterface } from './part.ts';

/** The `<param>` children of a tag. */
export interface Params {
  text(name: string): string | undefined;
  /** Throws, with the file and line, if it is no number, or is missing and has no fallback. */
  number(name: string, fallback?: number): number;
  flag(name: string, fallback: boolean): boolean;
  /** An error with the file and line of the parameter `name`, or of the whole tag if `name` is left out. */
  error(cause: string, name?: string): Error;
}

/**
 * A `<joint>`, `<sensor>` or `<gpio>` of a `<ros2_control>` tag. Its interfaces are keyed by kind, as in `position`.
 */
export interface Device {
  readonly name: string;
  readonly kind: 'joint' | 'sensor' | 'gpio';
  readonly params: Params;
  /** For the hardware to set. Each starts at its `initial_value`, or NaN. */
  readonly states: ReadonlyMap<string, CommandInterface>;
  /** NaN while nothing commands it: stop, or hold. */
  readonly commands: ReadonlyMap<string, StateInterface>;
  /** From the URDF's `<mimic>`. */
  readonly mimic?: { readonly joint: string; readonly multiplier: number; readonly offset: number };
}

export interface HardwareContext extends PartContext {
  /** The `<hardware>` tag's parameters. Any that `configure` never reads is reported as having no effect. */
  readonly params: Params;
  readonly devices: readonly Device[];
  /** Makes this hardware's controllers drop their commands. Call it when commands did not reach the motors. */
  halt(reason: string): void;
  /**
   * Call this at the start and the end of a stop caused by the hardware. Senders are shut out until they are at rest.
   */
  stoppedByHardware(): void;
  /** Publishes text on the component's own topic, `<name>/custom_status`. */
  announce(text: string): void;
}

/** If a method, timer or handler throws, the component becomes unconfigured and the controllers that use it stop. */
export interface Hardware {
  /** Why it cannot take commands yet, or undefined. Controllers that command it wait for this. */
  notReady?(): string | undefined;
  /** Why these command interfaces cannot be claimed together, or undefined. */
  refuseClaims?(names: readonly string[]): string | undefined;
  activate?(): void;
  /** Sets the states. Runs while inactive too. Times are in seconds. */
  read(time: number, period: number): void;
  /** Acts on the commands. Runs only while active. During an e-stop every command is NaN. */
  write?(time: number, period: number): void;
  deactivate?(): void;
  cleanup?(): void;
  /** Its line in `diagnostics`. Left out, the line says that it is OK. */
  diagnose?(): Omit<Diagnosis, 'name'>;
  /** For `<name>/hardware_status`. Left out, each device reports its state interfaces. */
  status?(): DeviceStatus[];
}

export interface HardwareType {
  /** Keeps its commands within the URDF's limits even without `enforce_command_limits`. */
  readonly alwaysLimited?: boolean;
  /** Whether each state interface of this kind of device gets a command interface too, as a mock's may. */
  commandsStates?(kind: Device['kind'], params: Params): boolean;
  /** Open devices here, and close them in `cleanup`. */
  configure(context: HardwareContext): Hardware;
}

/** By plugin name, such as `mock_components/GenericSystem`. */
export type HardwareTypes = Readonly<Record<string, HardwareType>>;

export function defineHardware(type: HardwareType): HardwareType {
  return type;
}
