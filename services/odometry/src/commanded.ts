import type { Context } from '@swervebus/bus';
import { maxWheelSpeed, wheelsOf } from '@swervebus/config';
import { STILL, type Twist } from '@swervebus/kinematics';
import { topics, wheelTopics, type Corner } from '@swervebus/messages';
import { wheelDegToRad } from '@swervebus/vesc';
import { bodyMotion } from './body.ts';

type CommandContext = Context<(typeof wheelTopics)[Corner] | typeof topics.safetyState, never>;

/** Returns a function that gives the motion that the wheels are being told to make. */
export function followCommands(context: CommandContext): () => Twist {
  const { config } = context;
  let held = false;
  context.on(topics.safetyState, ({ stopped, estop }) => (held = stopped || estop));

  const commands = wheelsOf(config).map(({ corner, x, y }) => ({
    corner,
    x,
    y,
    speed: 0,
    angle: 0,
    at: -Infinity,
  }));
  for (const command of commands) {
    context.on(wheelTopics[command.corner], ({ data: [speed, angleDeg] }) => {
      command.speed = speed * maxWheelSpeed(config);
      command.angle = wheelDegToRad(angleDeg % 360);
      command.at = context.now();
    });
  }
  const inForce = ({ at }: { at: number }): boolean => context.now() - at < config.safety.command_timeout_ms;
  return () => (!held && commands.every(inForce) ? bodyMotion(commands, config) : STILL);
}
