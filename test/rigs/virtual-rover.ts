import { OfflineBus, type Context } from '@swervebus/bus';
import { canDriver, type CanPort, type PortEvents } from '@swervebus/can-driver';
import { wheelsOf, type Config } from '@swervebus/config';
import { ros, topics, wheelTopics, type Corner } from '@swervebus/messages';
import { odometry } from '@swervebus/odometry';
import { World } from '@swervebus/simulator';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';

/** Numbers from 0 to 1 that a seed decides: a Lehmer generator, run in so that small seeds differ. */
export function seeded(seed: number): () => number {
  let state = seed;
  const next = () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
  for (let round = 0; round < 5; round++) next();
  return next;
}

/** The whole chain from `swerve` to the simulated motors and back to `odom`, in virtual time. */
export class VirtualRover {
  readonly world: World;
  readonly bus: OfflineBus;
  /** For publishing and listening, as one more node. */
  readonly node: Context;
  /** m that the body has truly travelled. */
  distance = 0;
  odom = { x: 0, y: 0, yaw: 0 };
  readonly commands: { corner: Corner; speed: number; angleDeg: number }[] = [];
  #steppedTo = 0;

  constructor(config: Config, random: () => number) {
    this.world = new World(config);
    this.bus = new OfflineBus(config);
    for (const actor of [canDriver(this.#port(config, random)), swerveControl, swerveIk, odometry()])
      this.bus.add(actor);
    this.node = this.bus.add({ name: 'bench', reads: [], writes: [], start() {} });
    this.node.on(topics.odom, ({ pose: { pose } }) => {
      this.odom = { x: pose.position.x, y: pose.position.y, yaw: ros.yawOf(pose.orientation) };
    });
    for (const { corner } of wheelsOf(config)) {
      this.node.on(wheelTopics[corner], ({ data: [speed, angleDeg] }) =>
        this.commands.push({ corner, speed, angleDeg }),
      );
    }
    this.wait(200);
  }

  wait(ms: number): void {
    this.bus.clock.advance(ms);
    this.#catchUp();
  }

  /** Adds a cheap gyro at 50 Hz, with a bias of 0.008 rad/s and noise, and stands for a second. */
  fitGyro(random: () => number): void {
    this.node.every(20, () => {
      this.#catchUp();
      const z = this.world.twist.omega + 0.008 + 0.01 * (random() - 0.5);
      this.node.publish(topics.imu, { header: { stamp: this.node.stamp() }, angular_velocity: { z } });
    });
    this.wait(1000);
  }

  /** Sends one cmd_vel, and waits out a 20 Hz period. */
  drive(vx: number, vy: number, wz: number): void {
    this.node.publish(topics.cmdVel, { linear: { x: vx, y: vy }, angular: { z: wz } });
    this.wait(50);
  }

  /** The same for the sticks. */
  sticks(forward: number, right: number, leftTrigger = -1, rightTrigger = -1): void {
    this.node.publish(topics.swerve, { data: [forward, right, leftTrigger, rightTrigger] });
    this.wait(50);
  }

  #catchUp(): void {
    const before = this.world.pose;
    this.world.step(this.bus.clock.now() - this.#steppedTo);
    this.#steppedTo = this.bus.clock.now();
    this.distance += Math.hypot(this.world.pose.x - before.x, this.world.pose.y - before.y);
  }

  /** Real VESCs share no clock, so each sends its status at its own phase, and up to 2% off 50 Hz. */
  #port(config: Config, random: () => number): CanPort {
    const { clock } = this.bus;
    const ids = wheelsOf(config).flatMap(({ drive, steer }) => (steer ? [drive.id, steer.id] : [drive.id]));
    let events: PortEvents | undefined;
    const report = (id: number, periodMs: number): void => {
      this.#catchUp();
      for (const frame of this.world.status()) if ((frame.id & 0xff) === id) events?.onFrame(frame);
      clock.after(periodMs, () => report(id, periodMs));
    };
    return {
      label: 'virtual',
      open(given) {
        events = given;
        clock.after(0, () => given.onUp());
        for (const id of ids) clock.after(20 * random(), () => report(id, 19.6 + 0.8 * random()));
      },
      send: (frame) => {
        this.#catchUp();
        for (const answer of this.world.receive(frame)) clock.after(0, () => events?.onFrame(answer));
        return true;
      },
      close: () => Promise.resolve(),
    };
  }
}
