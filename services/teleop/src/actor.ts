import { Arbiter, defineActor, LET_GO, type Actor, type Diagnosis } from '@swervebus/bus';
import { Refusal, renamed, ros, topics } from '@swervebus/messages';
import { HeldStick } from './held-stick.ts';
import { isStill, twistFor, type Settings } from './twist.ts';

const STILL = ros.Twist.parse({});
/** How long a sender counts as driving by `swerve` after its last message there. */
const SWERVE_MEMORY_MS = 1000;
const BOTH_MAPPINGS =
  'the pad drives by `swerve`, so its `joy` is ignored: set teleop.enabled for the gamepad service too';

/**
 * Runs instead of teleop when the sticks drive by `swerve`. It joins no standby group, so it never keeps a working
 * teleop on standby.
 */
export const idleTeleop: Actor = defineActor({
  name: 'teleop',
  standbyGroup: false,
  reads: [],
  writes: [],
  start(context) {
    context.diagnose(() => [{ level: 'ok', message: 'idle, as teleop.enabled is false' }]);
  },
});

/** Turns `joy` into `cmd_vel`, as teleop_twist_joy does, and also stops when `joy` does. */
export function teleopActor(settings: Settings): Actor {
  const joyTopic = renamed(topics.joy, settings.joy_topic);
  const cmdVelTopic = renamed(topics.cmdVel, settings.cmd_vel_topic);

  return defineActor({
    name: 'teleop',
    reads: [joyTopic, topics.swerve, topics.safetyState],
    writes: [cmdVelTopic],
    start(context) {
      const timeoutMs = settings.joy_timeout_ms ?? context.config.safety.command_timeout_ms;
      const arbiter = new Arbiter(timeoutMs);
      const swerveHeardAt = new Map<string, number>();
      let ignoredAt = -Infinity;
      /** The sender that holds an enable button. Another pad's idle `joy` must not stop that sender. */
      let enabledBy: string | undefined;

      const isRecent = (time: number = -Infinity): boolean => context.now() - time < SWERVE_MEMORY_MS;
      const send = (twist: ros.Twist): void => {
        const header = { stamp: context.stamp(), frame_id: settings.frame };
        context.publish(cmdVelTopic, settings.publish_stamped_twist ? { header, twist } : twist);
      };
      const stop = (): void => {
        if (enabledBy !== undefined) send(STILL);
        enabledBy = undefined;
      };
      const heldStick = new HeldStick(context, cmdVelTopic.name);
      const giveUp = (): void => {
        heldStick.lost();
        if (!heldStick.mustRest) stop();
      };
      const watchdog = context.watchdog(timeoutMs, giveUp);

      context.on(topics.swerve, (_, { meta }) => {
        if (meta?.source !== undefined) swerveHeardAt.set(meta.source, context.now());
      });
      context.every(SWERVE_MEMORY_MS, () => {
        for (const [source, time] of swerveHeardAt) if (!isRecent(time)) swerveHeardAt.delete(source);
      });

      context.on(joyTopic, (joy, { sender, meta }) => {
        const wild = joy.axes.findIndex((value) => Math.abs(value) > 1);
        if (wild >= 0) throw new Refusal(`${joy.axes[wild]} is outside −1…1`, `axes[${wild}]`);
        if (meta?.source !== undefined && isRecent(swerveHeardAt.get(meta.source))) {
          if (!isRecent(ignoredAt)) context.log.warn(BOTH_MAPPINGS);
          ignoredAt = context.now();
          return;
        }
        const twist = twistFor(joy, settings);
        const atRest = !twist || isStill(twist);
        if (!heldStick.admits(sender, atRest)) throw new Refusal(`${LET_GO}: it was held through a stop`);
        if (!arbiter.admit(sender, atRest, context.now())) return;
        heldStick.follow(sender, atRest);
        if (twist) {
          enabledBy = sender;
          watchdog.feed();
          send(twist);
        } else if (sender === enabledBy) {
          stop();
        }
      });

      context.diagnose((): Diagnosis[] => {
        if (isRecent(ignoredAt)) return [{ level: 'warn', message: BOTH_MAPPINGS }];
        return [
          { level: 'ok', message: enabledBy === undefined ? 'waiting for the enable button' : 'driving' },
        ];
      });
      context.onStop(giveUp);
    },
  });
}
