import type { Context, Diagnosis } from '@swervebus/bus';
import { topics, type Corner } from '@swervebus/messages';
import { radToWheelDeg, steeringAngleDeg, wheelDegToRad } from '@swervebus/vesc';
import type { BaseModule } from './base.ts';
import type { SteeringLag } from './steering-lag.ts';

/** Five missed periods of `prev_pid`. */
const FRESH_MS = 250;

interface Reading {
  /** rad, counter-clockwise. */
  readonly angle: number;
  readonly at: number;
  readonly offSince?: number;
  /** The warning text, once the wheel has been off target for too long. */
  readonly trouble?: string;
}

/** Compares where the wheels point, by `prev_pid`, with where they are told to. */
export class SteeringMonitor {
  readonly #context: Context<typeof topics.prevPid, never>;
  readonly #readings = new Map<Corner, Reading>();

  /** `inForce` tells whether the wheels should be following `modules` just now. */
  constructor(
    context: Context<typeof topics.prevPid, never>,
    modules: () => readonly BaseModule[],
    inForce: () => boolean,
    lag: SteeringLag,
  ) {
    this.#context = context;
    context.on(topics.prevPid, ({ vesc_id, pid_angle }) => {
      for (const module of modules()) {
        if (module.steer?.feedbackId !== vesc_id) continue;
        const angle = wheelDegToRad(steeringAngleDeg(pid_angle, module.steer));
        this.#judge(module, angle, inForce());
        if (inForce()) lag.heard(module.corner, angle, context.now());
      }
    });
    context.diagnose(() => modules().flatMap((module) => this.#diagnose(module)));
  }

  /**
   * 1 while every wheel points the right way, down to 0 when one is 90° off. A wheel with no feedback counts as
   * aligned.
   */
  alignment(modules: readonly BaseModule[]): number {
    const errors = modules.map(({ corner, angle }) =>
      Math.abs((this.#fresh(corner)?.angle ?? angle) - angle),
    );
    const worst = Math.max(...errors);
    return worst < Math.PI / 2 ? Math.cos(worst) : 0;
  }

  #fresh(corner: Corner): Reading | undefined {
    const reading = this.#readings.get(corner);
    return reading && this.#context.now() - reading.at < FRESH_MS ? reading : undefined;
  }

  #judge({ corner, angle: wanted }: BaseModule, angle: number, inForce: boolean): void {
    const { config, log } = this.#context;
    const { tolerance_deg, follow_timeout_ms } = config.drive.steering;
    const at = this.#context.now();
    const before = this.#readings.get(corner);
    const off = Math.abs(radToWheelDeg(angle - wanted)) > tolerance_deg;
    const offSince = off && inForce ? (before?.offSince ?? at) : undefined;
    let trouble = off ? before?.trouble : undefined;
    if (offSince !== undefined && at - offSince >= follow_timeout_ms) {
      trouble = `wheel ${corner} does not follow: told ${degrees(wanted)}°, it points at ${degrees(angle)}°`;
    }
    if (trouble && !before?.trouble) log.warn(trouble);
    if (!trouble && before?.trouble) log.info(`wheel ${corner} follows again`);
    this.#readings.set(corner, { angle, at, offSince, trouble });
  }

  #diagnose({ corner, angle, steer }: BaseModule): Diagnosis | [] {
    const reading = this.#fresh(corner);
    if (!reading) return [];
    return {
      name: `steering ${corner}`,
      level: reading.trouble ? 'warn' : 'ok',
      message: reading.trouble ?? 'follows',
      hardwareId: `vesc ${steer?.id}`,
      values: { wanted_deg: degrees(angle), measured_deg: degrees(reading.angle) },
    };
  }
}

const degrees = (rad: number): number => Math.round(radToWheelDeg(rad));
