import { OfflineBus, type Actor, type Context } from '@swervebus/bus';
import { canDriver, type CanPort, type PortEvents } from '@swervebus/can-driver';
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { ros, topics, type SafetyState } from '@swervebus/messages';
import { odometry } from '@swervebus/odometry';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';
import { bootNotice, readOrder, type Control } from '../../services/simulator/src/protocol.ts';
import type { Scenario } from './scenario.ts';
import { sendStatus } from './wiring.ts';
import { GroundWorld } from './world.ts';

type ImuSample = ReturnType<GroundWorld['imu']> & { header: object };

export interface RoverOptions {
  readonly config?: ConfigDraft;
  /** Switches the IMU on. It may change each sample, or drop it by returning nothing. */
  readonly imu?: (sample: ImuSample, nowMs: number) => object | undefined;
  /** What runs beside the CAN driver, swerve-control and swerve-ik. Left out: odometry. */
  readonly actors?: readonly Actor[];
}

/** The real services on a MuJoCo rover, in virtual time. It starts switched on, at rest, on the scenario's slope. */
export class GroundRover {
  readonly world: GroundWorld;
  readonly bus: OfflineBus;
  /** For publishing and listening, as one more node. */
  readonly node: Context;
  /** Every command that a VESC got. */
  readonly sent: { id: number; control: Control; value: number; at: number }[] = [];
  /** Every warning that `safety/state` has had, and when it first had it. */
  readonly warnings = new Map<string, number>();
  state?: SafetyState;
  odom = { x: 0, y: 0, yaw: 0 };
  #events?: PortEvents;

  constructor(scenario: Scenario, { config: draft = {}, imu, actors = [odometry()] }: RoverOptions = {}) {
    const config = makeConfig(draft);
    this.world = new GroundWorld(config, scenario);
    this.bus = new OfflineBus(config);
    for (const actor of [canDriver(this.#port()), swerveControl, swerveIk, ...actors]) this.bus.add(actor);
    this.node = this.bus.add({ name: 'bench', reads: [], writes: [], start() {} });
    this.node.on(topics.odom, ({ pose: { pose } }) => {
      this.odom = { x: pose.position.x, y: pose.position.y, yaw: ros.yawOf(pose.orientation) };
    });
    this.node.on(topics.safetyState, (state) => {
      this.state = state;
      for (const text of state.warnings) if (!this.warnings.has(text)) this.warnings.set(text, this.now);
    });
    if (imu) this.node.every(1000 / scenario.imu.hz, () => this.#publishImu(imu));
    this.wait(600);
    this.world.tilt();
  }

  get now(): number {
    return this.bus.clock.now();
  }

  wait(ms: number): void {
    this.bus.clock.advance(ms);
    this.world.stepTo(this.now);
  }

  /** Sends a cmd_vel at 20 Hz for so long. */
  drive(vx: number, vy: number, wz: number, ms = 50): void {
    for (let done = 0; done < ms; done += 50) {
      this.node.publish(topics.cmdVel, { linear: { x: vx, y: vy }, angular: { z: wz } });
      this.wait(50);
    }
  }

  /** As a client types it. */
  publish(topic: string, payload: unknown): void {
    this.bus.deliver(topic, Buffer.from(JSON.stringify(payload)));
  }

  /** The boot notice of a VESC that has restarted. */
  reboot(id: number): void {
    this.#events?.onFrame(bootNotice(id));
  }

  close(): void {
    this.world.close();
  }

  #publishImu(alter: NonNullable<RoverOptions['imu']>): void {
    this.world.stepTo(this.now);
    const header = { stamp: this.node.stamp(), frame_id: 'imu_link' };
    const sample = alter({ header, ...this.world.imu() }, this.now);
    if (sample) this.bus.clock.after(0, () => this.publish('imu', sample));
  }

  #port(): CanPort {
    const { clock } = this.bus;
    return {
      label: 'MuJoCo',
      open: (given) => {
        this.#events = given;
        clock.after(0, () => given.onUp());
        sendStatus(this.world, clock, (frames) => frames.forEach((frame) => given.onFrame(frame)));
      },
      send: (frame) => {
        this.world.stepTo(this.now);
        const order = readOrder(frame);
        if (order?.kind === 'set') this.sent.push({ ...order, id: frame.id & 0xff, at: this.now });
        for (const answer of this.world.receive(frame)) clock.after(1, () => this.#events?.onFrame(answer));
        return true;
      },
      close: () => Promise.resolve(),
    };
  }
}
