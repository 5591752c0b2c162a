import { OfflineBus, silentLogger } from '@swervebus/bus';
import { makeConfig, parseRosParams } from '@swervebus/config';
import { parseUrdf } from '@swervebus/config/urdf';
import { ros } from '@swervebus/messages';
import { defineHardware, type Device } from '../hardware.ts';
import { ControllerManager } from '../manager.ts';

/** With `lower` and `upper` a joint is revolute, and otherwise continuous. */
export interface RigJoint {
  readonly lower?: number;
  readonly upper?: number;
  readonly velocity?: number;
  readonly effort?: number;
  readonly start?: number;
  /** If set, an effort moves the joint. In effort per unit of velocity. */
  readonly damping?: number;
}

export interface RigOptions {
  readonly type: string;
  readonly parameters: object;
  readonly joints: Readonly<Record<string, RigJoint>>;
  readonly updateRate?: number;
  /** More controllers, by name: each one's parameters, with its `type`. */
  readonly others?: Readonly<Record<string, object>>;
  /** The state interfaces of a sensor called `sensor`, with their first values. */
  readonly sensor?: Readonly<Record<string, number>>;
}

type Json = ReturnType<typeof JSON.parse>;

const NAME = 'tested';

/** For tests: one controller in a real manager, in virtual time, on ideal joints that can be made to misbehave. */
export class Rig {
  /** Joints that do not move, and joints whose states read NaN. */
  readonly blocked: Set<string> = new Set();
  readonly unreadable: Set<string> = new Set();
  readonly #bus = new OfflineBus(makeConfig({}));
  readonly #heard: { readonly name: string; readonly payload: string }[] = [];
  readonly #positions = new Map<string, number>();
  readonly #warnings = new Set<string>();
  #joints: RigOptions['joints'] = {};
  #devices: readonly Device[] = [];
  #manager?: ControllerManager;

  static async start({
    type,
    parameters,
    joints,
    updateRate = 100,
    others = {},
    sensor = {},
  }: RigOptions): Promise<Rig> {
    const rig = new Rig();
    rig.#joints = joints;
    for (const [name, { start = 0 }] of Object.entries(joints)) rig.place(name, start);
    const file = {
      controller_manager: { ros__parameters: { update_rate: updateRate, [NAME]: { type } } },
      [NAME]: { ros__parameters: parameters },
      ...Object.fromEntries(
        Object.entries(others).map(([name, ros__parameters]) => [name, { ros__parameters }]),
      ),
    };
    const hardware = defineHardware({
      configure({ devices }) {
        rig.#devices = devices;
        rig.sense(sensor);
        const moving = devices.filter(({ kind }) => kind === 'joint');
        return { read: (_time, period) => moving.forEach((device) => rig.#move(device, period)) };
      },
    });
    const manager = (rig.#manager = await ControllerManager.create({
      urdf: parseUrdf(urdfOf(joints, Object.keys(sensor)), 'rig.urdf'),
      params: [parseRosParams(yamlOf(file), 'rig.yaml')],
      hardwareTypes: { 'test/Rig': hardware },
      spawn: [...Object.keys(others), NAME],
    }));
    rig.#bus.add(manager, {
      log: { ...silentLogger, warn: (line) => rig.#warnings.add(line) },
      divert: (name, payload) => rig.#heard.push({ name, payload }),
    });
    rig.run(0.1);
    return rig;
  }

  run(seconds: number): void {
    this.#bus.clock.advance(seconds * 1000);
  }

  /** Topics are below the controller's name, unless they start with `/`. A string goes as it is. */
  send(topic: string, message: object | string): void {
    const payload = typeof message === 'string' ? message : JSON.stringify(message);
    this.#bus.deliver(fullName(topic), Buffer.from(payload));
  }

  /** Sends at 20 Hz for `seconds`. */
  stream(topic: string, message: object | string, seconds: number): void {
    const end = this.#bus.clock.now() + seconds * 1000;
    while (this.#bus.clock.now() < end) {
      this.send(topic, message);
      this.#bus.clock.advanceTo(Math.min(end, this.#bus.clock.now() + 50));
    }
  }

  estop(data: boolean): void {
    this.send('/safety/estop', { data });
  }

  restart(): void {
    this.#manager?.switch({ activate: [NAME], deactivate: [NAME] });
  }

  stamp(secondsAhead: number): ros.Time {
    return ros.timeFromMs(this.#bus.clock.wall() + secondsAhead * 1000);
  }

  all(topic: string): Json[] {
    return this.#heard
      .filter(({ name }) => name === fullName(topic))
      .map(({ payload }) => JSON.parse(payload));
  }

  last(topic: string): Json {
    return JSON.parse(this.#heard.findLast(({ name }) => name === fullName(topic))?.payload ?? 'null');
  }

  errors(): string {
    return JSON.stringify(this.all('/errors'));
  }

  /** The parameters that were reported as having no effect. */
  unused(): string[] {
    const keys = [...this.#warnings].flatMap((line) => /^rig\.yaml:\d+: (\S+): /.exec(line)?.[1] ?? []);
    return keys.map((key) => key.replace(`${NAME}.`, '')).toSorted();
  }

  pose(topic: string): { x: number; y: number; yaw: number } {
    const { position, orientation } = this.last(topic).pose.pose;
    return { x: position.x, y: position.y, yaw: ros.yawOf(orientation) };
  }

  commands(kind: string, ...joints: string[]): number[] {
    return joints.map(
      (joint) => this.#devices.find(({ name }) => name === joint)?.commands.get(kind)?.value ?? NaN,
    );
  }

  position(joint: string): number {
    return this.#positions.get(joint) ?? NaN;
  }

  place(joint: string, position: number): void {
    this.#positions.set(joint, position);
  }

  sense(values: Readonly<Record<string, number>>): void {
    for (const [kind, state] of this.#devices.find(({ name }) => name === 'sensor')?.states ?? [])
      state.value = values[kind] ?? state.value;
  }

  #move({ name, states }: Device, period: number): void {
    const [position = NaN, velocity = NaN, effort = NaN] = ['position', 'velocity', 'effort'].flatMap(
      (kind) => this.commands(kind, name),
    );
    const before = this.position(name);
    const speed = velocity || effort / (this.#joints[name]?.damping ?? NaN) || 0;
    const wanted = Number.isNaN(position) ? before + speed * period : position;
    const after = this.blocked.has(name) ? before : wanted;
    this.place(name, after);
    for (const [kind, state] of states) {
      const value = kind === 'position' ? after : (after - before) / period;
      state.value = this.unreadable.has(name) ? NaN : value;
    }
  }
}

/** JSON is YAML, but has no way to write NaN. */
function yamlOf(file: object): string {
  return JSON.stringify(file, (_key, value) => (Number.isNaN(value) ? '.NAN' : value)).replaceAll(
    '".NAN"',
    '.NAN',
  );
}

function fullName(topic: string): string {
  return topic.startsWith('/') ? topic.slice(1) : `${NAME}/${topic}`;
}

function urdfOf(joints: RigOptions['joints'], sensed: readonly string[]): string {
  const tree = Object.entries(joints).map(([name, { lower, upper, velocity = 1000, effort = 1000 }]) => {
    const range = lower === undefined ? '' : `lower="${lower}" upper="${upper}"`;
    return `<link name="${name}_link"/>
      <joint name="${name}" type="${range ? 'revolute' : 'continuous'}">
        <parent link="base"/><child link="${name}_link"/><limit ${range} velocity="${velocity}" effort="${effort}"/>
      </joint>`;
  });
  const interfaces = Object.keys(joints).map(
    (name) => `<joint name="${name}">
      <command_interface name="position"/><command_interface name="velocity"/><command_interface name="effort"/>
      <state_interface name="position"/><state_interface name="velocity"/>
    </joint>`,
  );
  const states = sensed.map((kind) => `<state_interface name="${kind}"/>`).join('');
  if (states) interfaces.push(`<sensor name="sensor">${states}</sensor>`);
  return `<robot name="rig"><link name="base"/>${tree.join('')}
    <ros2_control name="rig" type="system"><hardware><plugin>test/Rig</plugin></hardware>${interfaces.join('')}</ros2_control>
  </robot>`;
}
