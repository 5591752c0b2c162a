import { messageOf, type Diagnosis } from '@swervebus/bus';
import type { Problem } from '@swervebus/config';
import type { Urdf } from '@swervebus/config/urdf';
import { at, HardwareCode, quote, topics, type DeviceStatus } from '@swervebus/messages';
import type { Hardware, HardwareType } from '../hardware.ts';
import { standIn } from '../hardware/mock.ts';
import type { Joint, PartContext } from '../part.ts';
import { describeLimit } from '../setup/joint-limits.ts';
import type { Block } from '../setup/replace-hardware.ts';
import { TagParams } from '../setup/urdf-params.ts';
import { Cadence } from './cadence.ts';
import { buildDevices, type BuiltDevice } from './devices.ts';
import { limitCommand, limitThatBit } from './limits.ts';
import { partContext, Scope, type Surroundings } from './scope.ts';
import { Slot } from './slot.ts';

export type ComponentState = 'unconfigured' | 'inactive' | 'active';

const ROUNDING = 1e-6;
const MAX_STATUS_HZ = 1000;
/** After a late cycle, a position may step by at most its velocity limit times this many periods. */
const MAX_CATCH_UP = 5;

export interface ComponentParts {
  readonly urdf: Urdf;
  readonly block: Block;
  readonly type: HardwareType;
  /** The plugin that runs, which with mock hardware is not the one that the URDF names. */
  readonly plugin: string;
  readonly limited: boolean;
  readonly surroundings: Surroundings;
  readonly halt: (component: Component, reason: string) => void;
  readonly demandRest: (component: Component) => void;
  /** For an error outside the loop, such as in one of its timers. */
  readonly failed: (component: Component, error: unknown) => void;
  readonly warn: (problem: Problem) => void;
}

/** One command interface: what a controller asks, and what the hardware is given. */
interface Channel {
  readonly kind: string;
  readonly asked: Slot;
  readonly given: Slot;
  /** Absent if its limits are not enforced here. */
  readonly joint?: Joint;
  readonly position?: Slot;
  wasLimited: boolean;
}

/** One `<ros2_control>` block, through its lifecycle. */
export class Component {
  readonly name: string;
  readonly namedInUrdf: string;
  readonly kind: string;
  readonly plugin: string;
  readonly cadence: Cadence;
  readonly states: readonly Slot[];
  readonly commands: readonly Slot[];
  state: ComponentState = 'unconfigured';
  /** Why it last failed, until it is configured again. */
  error?: string;

  readonly #parts: ComponentParts;
  readonly #params: TagParams;
  readonly #devices: readonly BuiltDevice[];
  readonly #channels: readonly Channel[];
  /** As in ROS, its topics go by its name in lower case. */
  readonly #topicName: string;
  readonly #statusRate: number;
  #running?: { readonly hardware: Hardware; readonly scope: Scope };
  #period?: number;

  constructor(parts: ComponentParts) {
    const { urdf, block, type, surroundings } = parts;
    this.#parts = parts;
    this.name = block.name;
    this.namedInUrdf = block.namedInUrdf;
    this.kind = block.type;
    this.plugin = parts.plugin;
    this.#topicName = block.name.toLowerCase().replace(/[^\w]/g, '_');
    this.#params = new TagParams(urdf.file, `ros2_control ${quote(block.name)}`, block);
    const rate = Number(block.attributes.rw_rate ?? 0);
    if (!(rate >= 0)) throw this.#params.error('rw_rate must be a number of 0 or more');
    this.#statusRate = this.#params.number('status_publish_rate', 0);
    if (this.#statusRate < 0 || this.#statusRate > MAX_STATUS_HZ)
      throw this.#params.error(`must be from 0 to ${MAX_STATUS_HZ}`, 'status_publish_rate');
    this.cadence = new Cadence(rate, surroundings.updateRate);
    this.#devices = buildDevices(urdf, block, (kind) => type.commandsStates?.(kind, this.#params) ?? false);
    this.#channels = this.#devices.flatMap((device) =>
      [...device.commands].map(([kind, given]) => ({
        kind,
        asked: new Slot(given.name, block.name),
        given,
        joint: parts.limited && device.kind === 'joint' ? surroundings.joints.get(device.name) : undefined,
        wasLimited: false,
        position: device.states.get('position'),
      })),
    );
    this.states = this.#devices.flatMap((device) => [...device.states.values()]);
    this.commands = this.#channels.map(({ asked }) => asked);
  }

  /** Starts the status reports. They continue in every state, since they matter most after a failure. */
  report(): void {
    const part = this.#context(this.#scope());
    part.diagnose(() => [{ hardwareId: this.name, ...this.#diagnose(), name: this.name }]);
    if (this.#statusRate === 0) return;
    const topic = at(topics.hardwareStatus, part.name);
    part.every(1000 / this.#statusRate, () => {
      const stamp = part.stamp();
      const devices = this.#running?.hardware.status?.() ?? this.#devices.map((each) => this.#statusOf(each));
      part.publish(topic, {
        header: { stamp },
        hardware_id: this.name,
        hardware_device_states: devices.map((each) => ({
          header: { stamp, frame_id: each.device_id },
          ...each,
        })),
      });
    });
  }

  /** Goes through each state on the way. If a step throws, the caller must `fail` it. */
  moveTo(target: ComponentState): void {
    if (this.state === 'active' && target !== 'active') {
      this.state = 'inactive';
      this.#give(this.#parts.surroundings.context.now() / 1000, 1 / this.cadence.rate, true);
      this.#running?.hardware.deactivate?.();
    }
    if (this.state === 'inactive' && target === 'unconfigured') this.#cleanUp();
    if (this.state === 'unconfigured' && target !== 'unconfigured') this.#configure();
    if (this.state === 'inactive' && target === 'active') {
      this.#running?.hardware.activate?.();
      this.state = 'active';
    }
  }

  /** Tries every step of stopping the hardware, even if some of the steps throw. */
  fail(error: unknown): void {
    const { context } = this.#parts.surroundings;
    const hardware = this.#running?.hardware;
    const lastWrite = (): void => this.#give(context.now() / 1000, 1 / this.cadence.rate, true);
    const steps = this.state === 'active' ? [lastWrite, () => hardware?.deactivate?.()] : [];
    for (const step of [...steps, () => this.#cleanUp()]) {
      try {
        step();
      } catch (further) {
        context.log.debug(`${this.name}, while stopping: ${messageOf(further)}`);
      }
    }
    this.error = messageOf(error);
  }

  notReady(): string | undefined {
    return this.#running?.hardware.notReady?.();
  }

  refuseClaims(names: readonly string[]): string | undefined {
    return this.#running?.hardware.refuseClaims?.(names);
  }

  read(time: number): void {
    this.#period = this.#running && this.cadence.period(time);
    if (this.#period !== undefined) this.#running?.hardware.read(time, this.#period);
  }

  write(time: number, stopped: boolean): void {
    if (this.state === 'active' && this.#period !== undefined) this.#give(time, this.#period, stopped);
  }

  /** The next position command is limited from where the joint is, not from where it was last sent. */
  forgetCommands(): void {
    for (const { given } of this.#channels) given.value = NaN;
  }

  #give(time: number, elapsed: number, stopped: boolean): void {
    const period = Math.min(elapsed, MAX_CATCH_UP / this.cadence.rate);
    for (const channel of this.#channels) {
      const { kind, asked, given, joint, position } = channel;
      const value = stopped ? NaN : asked.value;
      const now = { position: position?.value ?? NaN, previous: given.value, period };
      given.value = joint ? limitCommand(kind, value, joint.limits, now) : value;
      if (joint && !channel.wasLimited && Math.abs(given.value - value) > ROUNDING) {
        channel.wasLimited = true;
        const source = joint.limitSources?.[limitThatBit(kind, value, joint.limits)];
        if (source)
          this.#parts.surroundings.context.log.warn(`${given.name} is held back by ${describeLimit(source)}`);
      }
    }
    // Only the active instance may use the device, so a standby leaves it alone.
    if (this.#parts.surroundings.context.role() !== 'standby') this.#running?.hardware.write?.(time, elapsed);
  }

  #configure(): void {
    const { type, halt, demandRest, warn } = this.#parts;
    const scope = this.#scope();
    const part = this.#context(scope);
    try {
      const hardware = type.configure({
        ...part,
        params: this.#params,
        devices: this.#devices,
        halt: (reason) => halt(this, reason),
        stoppedByHardware: () => demandRest(this),
        announce: (data) => part.publish(at(topics.customStatus, part.name), { data }),
      });
      if (typeof hardware?.read !== 'function')
        throw this.#params.error('its configure() must return an object with read(), and cannot be async');
      this.#running = { hardware, scope };
    } catch (error) {
      scope.end();
      throw error;
    }
    this.state = 'inactive';
    this.error = undefined;
    this.cadence.restart();
    for (const problem of this.#unused()) warn(problem);
  }

  #cleanUp(): void {
    const running = this.#running;
    this.#running = undefined;
    this.state = 'unconfigured';
    running?.scope.end();
    running?.hardware.cleanup?.();
  }

  #unused(): Problem[] {
    const attributes = Object.entries(this.#parts.block.attributes).filter(
      ([name, value]) => name !== 'rw_rate' && value.toLowerCase() !== 'false',
    );
    // A mock ignores the parameters of the plugin that it replaces. That is expected, so do not warn.
    if (this.#parts.type === standIn) return [];
    return [
      ...attributes.map(([name]) => this.#params.problem(`${name} has no effect here`)),
      ...this.#params.unused(this.plugin),
      ...this.#devices.flatMap((device) => [...device.params.unused(this.plugin), ...device.unused]),
    ];
  }

  #scope(): Scope {
    const { surroundings, failed } = this.#parts;
    return new Scope(surroundings.context, surroundings.names, { fail: (error) => failed(this, error) });
  }

  #context(scope: Scope): PartContext {
    const { surroundings } = this.#parts;
    const { namespace } = surroundings.names;
    return partContext(surroundings, scope, {
      name: this.#topicName,
      namespace,
      updateRate: this.cadence.rate,
    });
  }

  #diagnose(): Omit<Diagnosis, 'name'> {
    const values = { state: this.state, plugin: this.plugin };
    if (this.error !== undefined) return { level: 'error', message: this.error, values };
    if (!this.#running) return { level: 'ok', message: 'unconfigured', values };
    const own = this.#running.hardware.diagnose?.() ?? { level: 'ok', message: 'Hardware is OK' };
    return { ...own, values: { ...values, ...own.values } };
  }

  #statusOf({ name, states }: BuiltDevice): DeviceStatus {
    const { health, mode, power } = HardwareCode;
    const configured = this.#running !== undefined;
    const moving = this.state === 'active' && this.#parts.surroundings.stopped() === undefined;
    const details = [...states].map(([kind, { value }]) => ({
      key: `${kind}_state`,
      value: value.toFixed(6),
    }));
    const status = {
      health_status: this.error === undefined ? (configured ? health.ok : health.unknown) : health.error,
      operational_mode: moving ? mode.auto : mode.safe,
      power_state: configured ? power.on : power.unknown,
      state_details: this.error === undefined ? details : [{ key: 'error', value: this.error }],
    };
    return { device_id: name, hardware_status: [status] };
  }
}
