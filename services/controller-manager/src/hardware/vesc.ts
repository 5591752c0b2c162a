import type { Diagnosis } from '@swervebus/bus';
import {
  at,
  gradually,
  HardwareCode,
  topics,
  type DeviceStatus,
  type SafetyState,
  type VescStatus,
} from '@swervebus/messages';
import { formatCanMsg, type Command } from '@swervebus/vesc';
import { defineHardware, type Hardware, type HardwareContext, type HardwareType } from '../hardware.ts';
import { splitInterface } from '../runtime/slot.ts';
import { VescJoint } from './vesc-joint.ts';

/** However fast the loop runs, a motor gets at most 250 commands a second: the wheels share the CAN bus. */
const MIN_COMMAND_GAP_MS = 4;

interface Motor {
  readonly joint: VescJoint;
  /** Time without a status, counted only while this process could have heard one. */
  silentMs: number;
  commanded: boolean;
  /** A stop interrupted this motor's commands. If the CAN driver shut this sender out, it needs a command at rest. */
  owesRest: boolean;
}

/** Joints on VESCs, through the CAN driver. It sends nothing for a joint with no command: the driver holds it. */
class VescSystem implements Hardware {
  readonly #context: HardwareContext;
  readonly #motors: Motor[] = [];
  #safety?: SafetyState;
  #sentAt = -Infinity;
  /** After a halt the positions may be out of date. Nothing is sent until these motors have reported again. */
  #resync?: { readonly reason: string; readonly unheard: Set<Motor> };

  constructor(context: HardwareContext) {
    const { params, devices, config, updateRate } = context;
    this.#context = context;
    const leastRate = 2000 / config.safety.command_timeout_ms;
    if (updateRate < leastRate)
      throw params.error(
        `at ${updateRate} Hz the CAN driver would keep stopping the motors; it needs ${leastRate} Hz`,
      );
    for (const device of devices) {
      if (device.kind !== 'joint') throw device.params.error('a VESC component has only joints');
      const joint = new VescJoint(device, context);
      const twin = this.#motors.find((other) => other.joint.id === joint.id);
      if (twin) throw device.params.error(`VESC ${joint.id} already turns ${twin.joint.name}`, 'vesc_id');
      const motor = { joint, silentMs: 0, commanded: false, owesRest: false };
      this.#motors.push(motor);
      context.on(at(topics.vescStatus, joint.id), (status, { retained }) => {
        if (!retained) this.#hear(motor, status);
      });
    }
    context.on(gradually(topics.safetyState), (state) => {
      const before = this.#held();
      const wasStoppedByHardware = this.#stoppedByHardware();
      this.#safety = state;
      if (this.#stoppedByHardware() !== wasStoppedByHardware) context.stoppedByHardware();
      const why = this.#held() ?? before;
      if (why !== undefined && this.#held() !== before && !this.notReady()) this.#halt(why);
    });
  }

  notReady(): string | undefined {
    for (const { joint } of this.#motors) {
      if (!joint.status) return `${labelOf(joint)} has not been heard: is the CAN driver running?`;
      if (joint.needsPosition && Number.isNaN(joint.position))
        return `${labelOf(joint)} sends no position (status 4)`;
    }
    return undefined;
  }

  refuseClaims(names: readonly string[]): string | undefined {
    const joints = names.map((name) => splitInterface(name)[0]);
    const twice = joints.find((joint, index) => joints.indexOf(joint) !== index);
    return twice && `a VESC follows one command at a time, and ${twice} would get two`;
  }

  read(_time: number, period: number): void {
    const { config, updateRate } = this.#context;
    const { command_timeout_ms, vesc_timeout_ms } = config.safety;
    const listening = this.#context.role() !== 'cut-off';
    for (const motor of this.#motors) {
      const { joint } = motor;
      if (joint.status?.fault_code)
        throw new Error(`${labelOf(joint)} reports the fault ${joint.status.fault}`);
      if (motor.commanded && joint.needsPosition && Number.isNaN(joint.position))
        throw new Error(`${labelOf(joint)} has stopped sending its position`);
      if (joint.status && listening) motor.silentMs += Math.min(period, 2 / updateRate) * 1000;
      if (motor.silentMs > vesc_timeout_ms) throw new Error(`${labelOf(joint)} is silent`);
      if (motor.silentMs > command_timeout_ms && !this.#resync)
        this.#halt(`${labelOf(joint)} is not reporting`);
    }
    // After a long gap the driver has stopped the motors. Resuming would make them jump to the current set point.
    const gap = this.#context.now() - this.#sentAt;
    if (gap > command_timeout_ms && this.#motors.some(({ commanded }) => commanded))
      this.#halt(`no command reached the motors for ${Math.round(gap)} ms`);
  }

  write(): void {
    const context = this.#context;
    if (context.role() !== 'active') return;
    const mayMove = this.#held() === undefined && !this.#resync;
    const wanted = this.#motors.map(({ joint }) => (mayMove ? joint.command() : undefined));
    const stopping = this.#motors.some(({ commanded }, index) => commanded && !wanted[index]);
    if (!stopping && context.now() - this.#sentAt < MIN_COMMAND_GAP_MS) return;

    const driverHolds = !mayMove || context.stopped() !== undefined;
    const commands = this.#motors.flatMap((motor, index): Command | [] => {
      const command = wanted[index];
      const isCutShort = motor.commanded && command === undefined;
      const stop = !driverHolds && (isCutShort || (motor.owesRest && this.#isShutOut(motor)));
      motor.owesRest = !stop && command === undefined && (isCutShort || motor.owesRest);
      motor.commanded = command !== undefined;
      return stop ? motor.joint.stopCommand() : (command ?? []);
    });
    if (commands.length === 0) return;
    this.#sentAt = context.now();
    context.publish(topics.canMsg, { data: commands.map(formatCanMsg).join('\n') });
  }

  diagnose(): Omit<Diagnosis, 'name'> {
    const problem = this.notReady() ?? this.#held();
    const values = Object.fromEntries(this.#motors.map(({ joint }) => [joint.name, `VESC ${joint.id}`]));
    return { level: problem === undefined ? 'ok' : 'warn', message: problem ?? 'Hardware is OK', values };
  }

  status(): DeviceStatus[] {
    const { health, mode, power, connectivity, error } = HardwareCode;
    const { hot_c } = this.#context.config.safety;
    return this.#motors.map(({ joint: { name, id, status, position }, commanded }) => {
      const hot = Math.max(status?.fet_temp_c ?? 0, status?.motor_temp_c ?? 0) > hot_c;
      const details = { vesc_id: id, position_state: position, ...status };
      const state = {
        health_status: status ? (hot ? health.warning : health.ok) : health.unknown,
        error_domain: this.#safety?.estop ? [error.softwareEstop] : [],
        operational_mode: commanded ? mode.auto : mode.safe,
        power_state: status ? power.on : power.unknown,
        connectivity_status: status ? connectivity.up : connectivity.down,
        model: 'VESC',
        state_details: Object.entries(details).map(([key, value]) => ({ key, value: String(value) })),
      };
      return { device_id: name, hardware_status: [state] };
    });
  }

  /** Why the driver refuses to move these motors. Excludes the e-stop, which the manager handles. */
  #held(): string | undefined {
    const safety = this.#safety;
    if (!safety || safety.estop) return undefined;
    if (safety.stopped && (!safety.can_up || this.#motors.some(({ joint }) => joint.caps.isWheel)))
      return safety.reason;
    return this.#stoppedByHardware() ? 'the CAN driver holds a motor: see safety/state' : undefined;
  }

  #isShutOut({ joint }: Motor): boolean {
    const target = joint.caps.isWheel ? 'wheels' : `vesc/${joint.id}`;
    return this.#safety?.shut_out.some((each) => each.target === target) ?? false;
  }

  #stoppedByHardware(): boolean {
    return this.#motors.some(({ joint }) => this.#safety?.hardware_stop.includes(joint.id));
  }

  #hear(motor: Motor, status: VescStatus): void {
    const { joint } = motor;
    const rebooted = joint.status !== undefined && status.reboots !== joint.status.reboots;
    motor.silentMs = 0;
    joint.hear(status, this.#context.now());
    if (rebooted) return this.#halt(`${labelOf(joint)} has rebooted`);
    // Ignore statuses until this instance is known to be active again: they may have been queued during a stall.
    const resync = this.#resync;
    if (!resync || this.#context.role() !== 'active') return;
    resync.unheard.delete(motor);
    if (resync.unheard.size > 0) return;
    this.#resync = undefined;
    this.#context.halt(resync.reason);
  }

  /** With no commands coming, the driver stops the motors itself. */
  #halt(reason: string): void {
    for (const motor of this.#motors) {
      motor.owesRest ||= motor.commanded;
      motor.commanded = false;
    }
    this.#resync = { reason, unheard: new Set(this.#motors.filter(({ joint }) => joint.status)) };
    this.#context.log.warn(`dropping all commands: ${reason}`);
    this.#context.halt(reason);
  }
}

function labelOf({ id, name }: VescJoint): string {
  return `VESC ${id} (${name})`;
}

export const vescHardware: HardwareType = defineHardware({
  alwaysLimited: true,
  configure: (context) => new VescSystem(context),
});
