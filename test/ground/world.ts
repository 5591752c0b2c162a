// Like the simulator, it is built from the config's raw numbers, and shares no conversion with the product.
import loadMujoco from '@mujoco/mujoco';
import type { Config } from '@swervebus/config';
import type { Frame } from '@swervebus/vesc';
import { readOrder } from '../../services/simulator/src/protocol.ts';
import { seeded } from '../rigs/virtual-rover.ts';
import { Firmware } from './firmware.ts';
import { CORNERS, GRAVITY, roverXml, STEP_MS, TERRAIN } from './model.ts';
import { gaussian, type Scenario, type Vector } from './scenario.ts';

const mujoco = await loadMujoco();
const DEG = Math.PI / 180;
const STEERING_RAD_PER_S = 540 * DEG;
/** The body's free joint comes first, with 7 positions and 6 velocities. */
const [BODY_POSITIONS, BODY_VELOCITIES] = [7, 6];
const [STEER, ROLL, JOINTS] = [1, 2, 4];

export interface Wheel {
  readonly drive: Firmware;
  readonly steer: Firmware;
  /** m and m/s at the tyre, as it truly turns. */
  rolled: number;
  speed: number;
  /** Set it to stop the wheel dead. */
  blocked: boolean;
}

/** The rover in MuJoCo, with its VESCs. It has no clock: time passes when `stepTo` says so. */
export class GroundWorld {
  readonly scenario: Scenario;
  /** FL, FR, BL, BR. */
  readonly wheels: readonly Wheel[];
  readonly vescs: readonly Firmware[];
  /** m and rad along the ground, from the start. The yaw is not wrapped. */
  pose = { x: 0, y: 0, yaw: 0 };
  /** m that the body has travelled. */
  distance = 0;
  /** N on the body, along the ground's x and y. */
  push: readonly [number, number] = [0, 0];
  /** Called after each step of 2 ms. */
  onStep?: () => void;
  readonly #config: Config;
  readonly #random: () => number;
  readonly #model;
  readonly #data;
  /** Each rotor starts at its own electrical angle. */
  readonly #rotorOffsets: number[];
  #nowMs = 0;

  constructor(config: Config, scenario: Scenario) {
    const random = (this.#random = seeded(scenario.seed + 1000));
    this.scenario = scenario;
    this.#config = config;
    this.#model = mujoco.MjModel.from_xml_string(roverXml(config, scenario));
    if (scenario.bumpsM > 0)
      this.#model.hfield_data.set(Array.from({ length: TERRAIN.points ** 2 }, () => random()));
    this.#data = new mujoco.MjData(this.#model);
    this.#rotorOffsets = CORNERS.map(() => 2 * Math.PI * random());
    this.wheels = CORNERS.map(([corner]) => ({
      drive: new Firmware(config.drive.modules[corner].drive_id, scenario, random),
      steer: new Firmware(config.drive.modules[corner].steer_id, scenario, random),
      rolled: 0,
      speed: 0,
      blocked: false,
    }));
    if (scenario.leftInverted) this.wheels[0].drive.direction = this.wheels[2].drive.direction = -1;
    this.vescs = this.wheels.flatMap(({ drive, steer }) => [drive, steer]);
    this.tilt(0);
    this.#step();
  }

  /** m/s of the body over the ground. */
  get speed(): number {
    const { qvel } = this.#data;
    return Math.hypot(qvel[0], qvel[1]);
  }

  /** A slope is gravity that leans. The world starts level, so that the rover can be switched on first. */
  tilt(slopeDeg: number = this.scenario.slopeDeg): void {
    const [along, uphill] = [GRAVITY * Math.sin(slopeDeg * DEG), this.scenario.uphillDeg * DEG];
    const down = GRAVITY * Math.cos(slopeDeg * DEG);
    this.#model.opt.gravity.set([-along * Math.cos(uphill), -along * Math.sin(uphill), -down]);
  }

  /** Puts a frame on the bus, and gives the VESCs' answers. */
  receive(frame: Frame): Frame[] {
    const order = readOrder(frame);
    return (order && this.vescs.find(({ id }) => id === (frame.id & 0xff))?.obey(order)) ?? [];
  }

  stepTo(ms: number): void {
    for (; this.#nowMs + STEP_MS <= ms; this.#nowMs += STEP_MS) this.#step();
  }

  /** The fields of a sensor_msgs/Imu, in the sensor's axes. The orientation is the true one, against the ground. */
  imu() {
    const { gyroBias, gyroNoise, accelBias, accelNoise } = this.scenario.imu;
    const sensed: Float64Array = this.#data.sensordata;
    const read = (at: number, bias: Vector, noise: number) => {
      const [x, y, z] = bias.map(
        (offset, axis) => sensed[at + axis] + offset + noise * gaussian(this.#random),
      );
      return { x, y, z };
    };
    return {
      angular_velocity: read(0, gyroBias, gyroNoise),
      linear_acceleration: read(3, accelBias, accelNoise),
      orientation: { w: sensed[6], x: sensed[7], y: sensed[8], z: sensed[9] },
    };
  }

  /** MuJoCo's memory is not garbage collected. */
  close(): void {
    this.#data.delete();
    this.#model.delete();
  }

  #step(): void {
    const dt = STEP_MS / 1000;
    const { drive } = this.#config;
    const { qpos, qvel, qfrc_applied: forces, ctrl } = this.#data;
    const damping = this.#model.dof_damping;
    this.wheels.forEach((wheel, index) => {
      const keys = drive.modules[CORNERS[index][0]];
      const [position, velocity] = [BODY_POSITIONS + JOINTS * index, BODY_VELOCITIES + JOINTS * index];
      const [angle, speed] = [qpos[position + ROLL], qvel[velocity + ROLL]];
      const ratio = drive.gear_ratio * drive.pole_pairs * (keys.invert_drive ? -1 : 1);
      const effort = wheel.drive.step(dt, angle * ratio + this.#rotorOffsets[index], speed * ratio);
      const torquePerAmp = 1.5 * wheel.drive.flux * ratio;
      forces[velocity + ROLL] = effort.amps * torquePerAmp;
      damping[velocity + ROLL] = effort.ampsPerSpeed * ratio * torquePerAmp;
      if (wheel.blocked) [forces[velocity + ROLL], damping[velocity + ROLL]] = [0, 1e5];
      [wheel.rolled, wheel.speed] = [angle * drive.wheel_radius, speed * drive.wheel_radius];

      const radPerDeg = (keys.invert_steer ? 1 : -1) * drive.steering.ratio * DEG;
      const straight = (keys.center ?? drive.steering.center) - (keys.offset_deg * DEG) / radPerDeg;
      wheel.steer.step(dt, 0, 0);
      wheel.steer.positionDeg = straight + qpos[position + STEER] / radPerDeg;
      if (wheel.steer.command?.control !== 'position') return;
      const gap = (wheel.steer.command.value - straight) * radPerDeg - ctrl[index];
      const rate = Math.min((Math.abs(gap) * 1000) / this.scenario.steerLagMs, STEERING_RAD_PER_S);
      ctrl[index] += Math.sign(gap) * rate * dt;
    });
    [forces[0], forces[1]] = this.push;
    mujoco.mj_step(this.#model, this.#data);
    this.#track(this.#data.qpos);
    this.onStep?.();
  }

  #track([x, y, , qw, qx, qy, qz]: Float64Array): void {
    const turned = Math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz)) - this.pose.yaw;
    this.distance += Math.hypot(x - this.pose.x, y - this.pose.y);
    this.pose = { x, y, yaw: this.pose.yaw + Math.atan2(Math.sin(turned), Math.cos(turned)) };
  }
}
