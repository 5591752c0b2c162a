import type { Config } from '@swervebus/config';
import { compose, ORIGIN, turnAbout, type Point, type Pose, type Twist } from '@swervebus/kinematics';
import type { ros } from '@swervebus/messages';
import type { Joint } from '../description/generate.ts';
import { dot, UP } from '../rotation.ts';
import type { Moment } from '../timeline.ts';
import { Channel, WINDOW_S, type YawStep } from './channel.ts';
import { Delay } from './delay.ts';
import type { OtherField } from './fault-detector.ts';
import { Mounting } from './mounting.ts';
import { FIELDS, ImuReader, type Field, type Sample } from './reader.ts';
import { WheelTrack } from './track.ts';

/** The shortest and longest time for which a sample's correction can still be discarded, in s. */
const [LEAST_OPEN_S, MOST_OPEN_S] = [10, 30];
/** IMU samples are queued until the wheel data catches up. This caps the queue, in case it never does. */
const MAX_WAITING = 200;
/** If the estimated mounting or delay changes by this much, corrections made with the old value are discarded. */
const [MOUNTING_MOVED, DELAY_MOVED_S] = [Math.cos(0.15), 0.07];
/** How far back those corrections are discarded, in s. */
const MISREAD_S = 3;

/** One sample's correction to the pose: a rotation about where the wheels placed the rover at that time. */
interface Entry {
  readonly time: number;
  readonly pivot: Point;
  /** In order of preference: gyro, then orientation. */
  readonly yawSteps: readonly YawStep[];
}

/** One step by the wheels, or by the commands that stand in for them. */
export interface Step {
  readonly moment: Moment;
  readonly displacement: Twist;
  /** The yaw rate at the end of the step, in rad/s. */
  readonly yawRate: number;
  /** m by which the wheels disagreed. Undefined for commands. */
  readonly scrub?: number;
}

export interface ImuHealth {
  /** The field that yaw comes from, if any. */
  readonly used?: Field;
  /** What is wrong, in words; empty if nothing is. */
  readonly trouble: string;
  readonly values: Readonly<Record<string, string | number>>;
}

/**
 * Corrects the wheels' pose with an IMU. The wheels' own pose is never changed, and the last seconds' corrections are
 * stored separately. If an IMU field proves faulty, its corrections are dropped as if it had never been heard.
 */
export class ImuFusion {
  readonly #timeoutMs: number;
  readonly #mounting: Mounting;
  readonly #reader: ImuReader;
  readonly #track: WheelTrack;
  readonly #channels: Record<Field, Channel>;
  readonly #delay = new Delay();
  #waiting: Sample[] = [];
  #open: Entry[] = [];
  /** All the corrections that are final, as one motion. */
  #settled: Pose = ORIGIN;
  #heardAt?: number;
  #step?: Step;
  /** The wheels' total turn at the end of the last sample, in rad. */
  #wheelTurn?: number;
  #up = UP;
  #hasFoundDelay = false;

  constructor({ odometry, drive }: Config, joints: readonly Joint[]) {
    this.#timeoutMs = odometry.imu_timeout_ms;
    this.#mounting = new Mounting(odometry, joints);
    this.#reader = new ImuReader(this.#mounting, odometry.imu_timeout_ms);
    this.#track = new WheelTrack(Math.hypot(drive.length, drive.width) / 2);
    const channel = (field: Field): Channel => new Channel(field, this.#track, drive.type !== 'swerve');
    this.#channels = { gyro: channel('gyro'), orientation: channel('orientation') };
  }

  hear(message: ros.Imu, now: number): void {
    this.#heardAt = now;
    this.#waiting.push(...this.#reader.hear(message, this.#step?.yawRate ?? 0, now));
    if (this.#waiting.length <= MAX_WAITING) return;
    this.#waiting.shift();
    this.#wheelTurn = undefined;
  }

  /** Call this when the pose has been set. Keeps what has been learnt about the IMU. */
  restart(pose: Pose): void {
    [this.#open, this.#settled] = [[], ORIGIN];
    this.#track.moveTo(pose);
  }

  /** The pose after a step that took the wheels alone to `wheelPose`. */
  correct(step: Step, wheelPose: Pose): Pose {
    this.#step = step;
    this.#track.add(step.moment, step.displacement, step.scrub ?? 0, wheelPose);
    if (this.#heardAt === undefined) return wheelPose;
    const { clock } = this.#track;
    const shift = this.#reader.clock.offset - clock.offset;
    while (this.#waiting[0] && this.#waiting[0].time + shift - this.#delay.seconds <= clock.time + 1e-6) {
      const [sample] = this.#waiting.splice(0, 1);
      if (sample) this.#weigh(sample, sample.time + shift);
    }
    this.#settle(clock.time);
    const turned = this.#open.reduceRight((pose, entry) => applied(entry, pose), wheelPose);
    return compose(this.#settled, turned);
  }

  /** The field that yaw comes from, if any. */
  used(now: number): Field | undefined {
    if (this.#heardAt === undefined || now - this.#heardAt >= this.#timeoutMs) return undefined;
    return this.#fields().find((field) => {
      const { comparison, detector } = this.#channels[field];
      return comparison && !detector.fault && detector.believed;
    });
  }

  /** The yaw rate in rad/s during a skid, when the rover turns differently from what its wheels report. */
  skidRate(now: number): number | undefined {
    const field = this.used(now);
    const comparison = field && this.#channels[field].comparison;
    return comparison?.disputed ? comparison.rate - comparison.wheelRate : undefined;
  }

  /** Undefined until an IMU has been heard. */
  health(now: number): ImuHealth | undefined {
    if (this.#heardAt === undefined) return undefined;
    const used = this.used(now);
    const { spikes } = this.#reader;
    const troubles = this.#fields().flatMap((field) => {
      const { detector, comparison } = this.#channels[field];
      const unproven = `reads ${comparison?.rawRate.toFixed(2)} rad/s, and has yet to agree with the wheels`;
      const why = detector.fault?.why ?? (detector.believed ? undefined : unproven);
      return why ? `the IMU's ${field} is set aside: it ${why}` : [];
    });
    const { contradicted, source } = this.#mounting;
    if (contradicted)
      troubles.push(`the IMU's mounting in the ${contradicted} does not fit gravity, and is ignored`);
    return {
      used,
      trouble: now - this.#heardAt >= this.#timeoutMs ? 'the IMU is silent' : troubles.join('; '),
      values: {
        mounting: source,
        bias_rad_per_s: Number(this.#channels[used ?? 'gyro'].calibration.bias.toFixed(4)),
        delay_ms: Math.round(this.#delay.seconds * 1000),
        spikes: spikes.gyro.spikes + spikes.orientation.spikes,
      },
    };
  }

  /**
   * The fields that this IMU provides. A noiseless IMU at rest seems to fill neither, so it is assumed to have both.
   */
  #fields(): readonly Field[] {
    const filled = FIELDS.filter((field) => this.#reader.filled[field]);
    return filled.length > 0 ? filled : FIELDS;
  }

  /** `heardAt` is when the sample ended on the wheels' clock, if the IMU has no delay. */
  #weigh(sample: Sample, heardAt: number): void {
    const { seconds } = sample;
    const time = heardAt - this.#delay.seconds;
    const { turn } = this.#track.at(time);
    // Each span starts where the last one ended, so that no turn is lost when the delay is revised.
    const wheelTurn = turn - (this.#wheelTurn ?? this.#track.at(time - seconds).turn);
    this.#wheelTurn = turn;
    const span = { time, seconds, wheelTurn, measured: this.#step?.scrub !== undefined };
    const { filled, spikes } = this.#reader;
    const yawSteps = FIELDS.flatMap((field) => {
      const yawStep = this.#channels[field].observe(sample[field], span, spikes[field].roughness);
      return yawStep && filled[field] ? yawStep : [];
    });
    const sides = [this.#sideOf('orientation', 'gyro'), this.#sideOf('gyro', 'orientation')] as const;
    this.#channels.gyro.decide(sides[0]);
    this.#channels.orientation.decide(sides[1]);
    this.#open.push({ time, pivot: this.#track.at(time - seconds / 2), yawSteps });

    if (dot(this.#up, this.#mounting.up) < MOUNTING_MOVED) {
      this.#up = this.#mounting.up;
      this.#channels.gyro.discardSince(time - MISREAD_S);
      this.#delay.forgetTurns();
    }
    this.#reviseDelay(sample, heardAt);
  }

  #reviseDelay(sample: Sample, heardAt: number): void {
    const heard = FIELDS.filter((field) => sample[field] && this.#reader.filled[field]);
    const field = heard.find((each) => !this.#channels[each].detector.fault) ?? heard[0];
    const reading = field && sample[field];
    if (!reading) return;
    const { seconds } = sample;
    const before = this.#delay.seconds;
    const turn = this.#channels[field].calibration.apply(reading.rate * seconds, seconds);
    this.#delay.hear({ time: heardAt, seconds, turn }, this.#track);
    if (Math.abs(this.#delay.seconds - before) < DELAY_MOVED_S) return;
    // The first delay found is assumed to apply since start-up. A later change is assumed to be recent.
    const since = this.#hasFoundDelay ? heardAt - MISREAD_S : -Infinity;
    this.#hasFoundDelay = true;
    for (const channel of Object.values(this.#channels)) channel.discardSince(since);
    this.#wheelTurn = undefined;
  }

  #sideOf(field: Field, judged: Field): OtherField {
    const { comparison, detector } = this.#channels[field];
    const claim = this.#channels[judged].comparison;
    if (!comparison || !claim || detector.fault || !this.#reader.filled[field]) return 'neither';
    const near = Math.abs(claim.rate - claim.wheelRate) / 4;
    if (Math.abs(comparison.rate - claim.rate) < near) return 'imu';
    return Math.abs(comparison.rate - claim.wheelRate) < near ? 'wheels' : 'neither';
  }

  #settle(now: number): void {
    const channels = Object.values(this.#channels);
    const disputes = channels.map(({ detector }) => (detector.fault ? now : detector.openSince - WINDOW_S));
    const before = Math.max(Math.min(now - LEAST_OPEN_S, ...disputes), now - MOST_OPEN_S);
    for (const channel of channels) channel.settle(before);
    for (let [entry] = this.#open; entry && entry.time < before; [entry] = this.#open) {
      this.#settled = compose(this.#settled, applied(entry, ORIGIN));
      this.#open.shift();
    }
  }
}

function applied({ pivot, yawSteps }: Entry, pose: Pose): Pose {
  const yawStep = yawSteps.find(({ status }) => status === 'followed' || status === 'parked');
  return yawStep?.status === 'followed' ? turnAbout(pose, pivot, yawStep.correction) : pose;
}
