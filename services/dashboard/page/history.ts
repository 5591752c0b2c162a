import { at, ros, topics, type MessageOf, type VescStatus } from '@swervebus/messages';
import type { Settings } from '../src/settings.ts';
import type { Feed } from './feed.ts';

export interface Pose {
  readonly x: number;
  readonly y: number;
  readonly yaw: number;
}

export const SAMPLE_MS = 200;
/** 20 s of samples. */
export const PLOT_LENGTH = 100;
const TRAIL_LENGTH = 2000;
const TRAIL_STEP_M = 0.03;
/** Further than the rover goes between two samples: the pose was reset. */
const JUMP_M = 2;
const MAX_ERRORS = 8;

export function poseOf({ pose: { pose } }: ros.Odometry): Pose {
  return { x: pose.position.x, y: pose.position.y, yaw: ros.yawOf(pose.orientation) };
}

/** What the page shows of the past. All of it is bounded. */
export class History {
  readonly odometryTrail: Pose[] = [];
  readonly trueTrail: Pose[] = [];
  /** By VESC id. A gap stands for a time at which it was not heard. */
  readonly plots: Map<number, (VescStatus | undefined)[]> = new Map();
  /** Newest first. */
  readonly errors: (MessageOf<typeof topics.errors> & { time: string })[] = [];
  readonly diagnoses: Map<string, ros.DiagnosticStatus & { at: number }> = new Map();
  readonly #feed: Feed;

  constructor(feed: Feed, { motors }: Settings) {
    this.#feed = feed;
    for (const { id } of motors) this.plots.set(id, []);
    feed.on(topics.errors, (error) => {
      this.errors.unshift({ ...error, time: new Date().toLocaleTimeString([], { hour12: false }) });
      this.errors.splice(MAX_ERRORS);
    });
    feed.on(topics.diagnostics, ({ status }) => {
      if (this.diagnoses.size > 500) this.diagnoses.clear();
      for (const each of status)
        this.diagnoses.set(`${each.name} ${each.hardware_id}`, { ...each, at: performance.now() });
    });
  }

  /** Call it every SAMPLE_MS. */
  sample(): void {
    extend(this.odometryTrail, this.#feed.fresh(topics.odom));
    extend(this.trueTrail, this.#feed.fresh(topics.simPose));
    for (const [id, samples] of this.plots) {
      samples.push(this.#feed.fresh(at(topics.vescStatus, id)));
      if (samples.length > PLOT_LENGTH) samples.shift();
    }
  }
}

function extend(trail: Pose[], odometry: ros.Odometry | undefined): void {
  if (!odometry) return;
  const pose = poseOf(odometry);
  const last = trail.at(-1);
  const step = last ? Math.hypot(pose.x - last.x, pose.y - last.y) : TRAIL_STEP_M;
  if (step > JUMP_M) trail.length = 0;
  if (step >= TRAIL_STEP_M) trail.push(pose);
  if (trail.length > TRAIL_LENGTH) trail.shift();
}
