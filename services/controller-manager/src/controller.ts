import type { Place } from '@swervebus/config';
import type * as z from 'zod';
import type { CommandInterface, LimitSource, PartContext, StateInterface } from './part.ts';

export type { CommandInterface, Joint, JointLimits, StateInterface } from './part.ts';

export type ParameterPath = readonly (string | number)[];

/** How fast a base can drive straight ahead. */
export interface TopSpeed {
  /** Infinity if nothing limits it. */
  readonly metresPerSecond: number;
  readonly source?: LimitSource;
}

/** Thrown from `configure`. The manager adds the file and line of the parameter at `path`. */
export class ParameterError extends Error {
  readonly path: ParameterPath;

  constructor(path: ParameterPath, cause: string) {
    super(cause);
    this.path = path;
  }
}

/**
 * A controller says what it needs by asking for it in `configure`. The manager reports a joint or interface
 * that does not exist, at the parameter that names it.
 *
 * A handler for a command topic is called only while the controller is active, not chained and not
 * e-stopped; at other times the sender is told why on `errors`. Servers of requests ask `refusal()`.
 */
export interface ControllerContext extends PartContext {
  /** Claims `<joint>/<interface>`, or another controller's reference, for as long as this one is active. */
  command(name: string): CommandInterface;
  /** Reads NaN while the hardware has no value. */
  state(name: string): StateInterface;
  /** Exports `<controller>/<suffix>` for another controller to claim. It is NaN until that controller writes it. */
  reference(suffix: string): CommandInterface;
  /** Exports `<controller>/<suffix>` for other controllers to read. */
  exportState(suffix: string): CommandInterface;
  /** The state interfaces of all configured hardware, in order. Returns the same array until the hardware changes. */
  availableStates(): readonly StateInterface[];

  active(): boolean;
  /** Whether an active controller has claimed one of this one's references. */
  chained(): boolean;
  /** Why a command or goal cannot be taken now (inactive, chained, e-stop), or undefined. */
  refusal(): string | undefined;
  /** If the user set this parameter, reports with its file and line that it is accepted but has no effect here. */
  noEffect(path: ParameterPath, why: string): void;
  /** Reports, with the file and line of a parameter, something that is allowed but is likely to surprise. */
  warnAt(path: ParameterPath, message: string): void;
  /** The file and line of a parameter. */
  placeOf(path: ParameterPath): Place;
  /** For a base: `check` prints it, and the manager logs it at start. */
  reportTopSpeed(topSpeed: TopSpeed): void;
}

/** If a method, timer or handler throws, the controller is deactivated and its fallback controllers are started. */
export interface Controller {
  /** Called once the interfaces are ready. Start from the measured state, with no command. */
  activate?(): void;
  /** `time` is `context.now()` in seconds; `period` is the seconds since the last update, above 0. */
  update(time: number, period: number): void;
  /**
   * Forget the command, abort the goal, and stay where the joints are measured to be now. Called on an active
   * controller when the e-stop latches, again when it is released, and whenever else commands may not have
   * reached the motors. Updates go on during an e-stop, but what they command is ignored.
   */
  halt?(reason: string): void;
  /**
   * Whether a message on a command topic asks for no motion. After a hardware stop, a sender that kept commanding is
   * shut out until it sends such a message, or pauses for 2 s. Without this method, only the pause counts.
   */
  isAtRest?(message: unknown): boolean;
  /** Ends any goal. The controller's commands then return to NaN, which makes the hardware stop or hold. */
  deactivate?(reason: string): void;
}

export interface ControllerType<Parameters extends z.ZodType = z.ZodType> {
  /**
   * Gets the controller's `ros__parameters`, with dotted keys nested. Use `z.strictObject` at each level: a key
   * that it does not know is then reported as having no effect. The manager takes `type`, `update_rate`,
   * `fallback_controllers` and the like out first.
   */
  readonly parameters: Parameters;
  /** Also run once at start on a bus that is not connected, to find mistakes early. */
  configure(parameters: z.output<Parameters>, context: ControllerContext): Controller;
}

/** By plugin name, such as `diff_drive_controller/DiffDriveController`. */
export type ControllerTypes = Readonly<Record<string, ControllerType>>;

export function defineController<Parameters extends z.ZodType>(
  type: ControllerType<Parameters>,
): ControllerType<Parameters> {
  return type;
}
