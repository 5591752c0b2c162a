import { Arbiter, defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { wheelsOf } from '@swervebus/config';
import { clamp, desaturate, fold, isStill, moduleState, STILL, type Twist } from '@swervebus/kinematics';
import { topics, wheelTopics } from '@swervebus/messages';
import { radToWheelDeg } from '@swervebus/vesc';

/** Turns the motion wanted of the body into a speed and an angle for each wheel. */
export const swerveIk: Actor = defineActor({
  name: 'swerve-ik',
  reads: [topics.swerve],
  writes: Object.values(wheelTopics),
  start(context) {
    const wheels = wheelsOf(context.config).map((wheel) => ({ ...wheel, angle: 0 }));
    const timeoutMs = context.config.safety.command_timeout_ms;
    const arbiter = new Arbiter(timeoutMs);
    const drive = (twist: Twist): void => {
      for (const wheel of wheels) {
        const { speed, angle } = fold(moduleState(desaturate(twist, wheels, 1), wheel, wheel.angle));
        wheel.angle = angle;
        const degrees = Math.round(radToWheelDeg(angle) * 1e9) / 1e9;
        context.publish(wheelTopics[wheel.corner], { data: [clamp(speed, -1, 1), degrees] });
      }
    };
    const timeout = context.watchdog(timeoutMs, () => drive(STILL));
    context.on(topics.swerve, ({ data: [forward, right, leftTrigger, rightTrigger] }, { sender }) => {
      const twist = { vx: forward, vy: -right, wz: (leftTrigger + 1) / 2 - (rightTrigger + 1) / 2 };
      if (!arbiter.admit(sender, isStill(twist), context.now())) return;
      drive(twist);
      timeout.feed();
    });
  },
});

export const service: Service = { start: (environment) => runActor(swerveIk, environment) };
