import { Arbiter, type Context } from '@swervebus/bus';
import type { Wheel } from '@swervebus/config';
import { Refusal, topics, wheelTopics, type Corner } from '@swervebus/messages';
import { formatCanMsg, steeringPosition, type Command } from '@swervebus/vesc';

type CommandContext = Context<(typeof wheelTopics)[Corner], typeof topics.canMsg>;

/** Turns one wheel's commands into `can_msg` lines for its drive and steering motors. */
export function commandWheel(context: CommandContext, wheel: Wheel, isShutOut: () => boolean): void {
  const { drive, safety } = context.config;
  const arbiter = new Arbiter(safety.command_timeout_ms);

  const send = (command: Command): void => context.publish(topics.canMsg, { data: formatCanMsg(command) });
  const turnAt = (speed: number): void => {
    const signed = wheel.drive.inverted ? -speed : speed;
    if (drive.command === 'duty')
      send({ id: wheel.drive.id, name: 'SET_DUTY', value: signed * drive.max_duty });
    else send({ id: wheel.drive.id, name: 'SET_RPM', value: signed * drive.max_rpm });
  };
  // Send a zero on time-out, unless shut out: the CAN driver would take that zero for a sender that has come to rest.
  const timeout = context.watchdog(safety.command_timeout_ms, () => isShutOut() || turnAt(0));

  const steerTo = (angleDeg: number): Command | undefined => {
    if (!wheel.steer) return undefined;
    const value = steeringPosition(angleDeg, wheel.steer);
    const { min, max } = wheel.steer;
    if (value >= min && value <= max) return { id: wheel.steer.id, name: 'SET_POS', value };
    // The speed is withheld too: the wheel would drive off in a direction that nobody asked for.
    throw new Refusal(
      `${angleDeg}° needs steering position ${value}, outside the safe range ${min}…${max}`,
      'data[1]',
    );
  };

  context.on(wheelTopics[wheel.corner], ({ data: [speed, angleDeg] }, { sender }) => {
    const steering = steerTo(angleDeg);
    if (!arbiter.admit(sender, speed === 0, context.now())) return;
    turnAt(speed);
    if (steering) send(steering);
    // A wheel that was last told to stand still needs no second zero when its commands end.
    if (speed === 0) timeout.cancel();
    else timeout.feed();
  });
}
