import { defineActor, type Actor, type Cancel } from '@swervebus/bus';
import { ros, topics, type SimFault } from '@swervebus/messages';
import type { Link } from './adapter.ts';
import { GRAVITY } from './body.ts';
import type { World } from './world.ts';

const IMU_PERIOD_MS = 20;
const BODY_PERIOD_MS = 100;
/** Time beyond this, lost while the process was frozen, is not made up. */
const MAX_CATCH_UP_MS = 10_000;

/** The quaternion of a body that has turned by `yaw` on ground that rises along x. */
function onSlope(yaw: number, slope: number): Record<'x' | 'y' | 'z' | 'w', number> {
  const { z, w } = ros.quaternionFromYaw(yaw);
  const [sin, cos] = [Math.sin(-slope / 2), Math.cos(slope / 2)];
  return { x: sin * z, y: sin * w, z: cos * z, w: cos * w };
}

/** Runs a world on the bus's clock, with its frames on the link and its true pose on the bus. */
export function simulator(world: World, link: Link): Actor {
  return defineActor({
    name: 'simulator',
    standbyGroup: false,
    reads: [topics.simFault, topics.simHand, topics.setupState],
    writes: [topics.simPose, topics.simState, topics.simBody, topics.imu],

    start(context) {
      const settings = context.config.simulator;
      let steppedTo = context.now();
      let announced: readonly SimFault[] | undefined;

      const catchUp = (): void => {
        world.step(Math.min(context.now() - steppedTo, MAX_CATCH_UP_MS));
        steppedTo = context.now();
        if (world.faults === announced) return;
        announced = world.faults;
        link.setUp(world.linkUp);
        context.publish(topics.simState, { faults: [...announced] });
      };
      const repeat = (periodMs: number, run: () => void): void =>
        void context.every(periodMs, () => (catchUp(), run()));

      link.onFrames((frames) =>
        context.turn(() => {
          catchUp();
          link.send(frames.flatMap((frame) => world.receive(frame)));
        }),
      );
      context.on(topics.simFault, (fault) => {
        catchUp();
        world.inject(fault);
        context.log.info('injected', fault);
        catchUp();
      });
      repeat(1000 / settings.status_hz, () => link.send([...world.dueAnswers(), ...world.status()]));

      repeat(1000 / settings.pose_hz, () => {
        const { pose, twist } = world;
        context.publish(topics.simPose, {
          header: { stamp: context.stamp(), frame_id: 'world' },
          child_frame_id: 'base_link',
          pose: {
            pose: { position: { x: pose.x, y: pose.y }, orientation: ros.quaternionFromYaw(pose.yaw) },
          },
          twist: { twist: { linear: { x: twist.vx, y: twist.vy }, angular: { z: twist.omega } } },
        });
      });

      context.on(topics.simHand, (hand) => {
        catchUp();
        world.handle(hand);
      });
      let stopShowing: Cancel | undefined;
      context.watch(topics.setupState, ({ state }) => {
        if (state !== 'closed') {
          stopShowing ??= context.every(BODY_PERIOD_MS, () => context.publish(topics.simBody, world.look()));
          return;
        }
        stopShowing?.();
        stopShowing = undefined;
      });

      if (!settings.imu) return;
      let last = { at: steppedTo, ...world.twist };
      repeat(IMU_PERIOD_MS, () => {
        const { vx, vy, omega } = world.twist;
        const rate = (change: number): number => (change * 1000) / Math.max(steppedTo - last.at, 1);
        const { yaw } = world.pose;
        const slope = (settings.slope_deg * Math.PI) / 180;
        const lean = GRAVITY * Math.sin(slope);
        context.publish(topics.imu, {
          header: { stamp: context.stamp(), frame_id: 'base_link' },
          orientation: onSlope(yaw, slope),
          angular_velocity: { z: omega + settings.gyro_bias },
          linear_acceleration: {
            x: rate(vx - last.vx) - omega * vy + lean * Math.cos(yaw),
            y: rate(vy - last.vy) + omega * vx - lean * Math.sin(yaw),
            z: GRAVITY * Math.cos(slope),
          },
        });
        last = { at: steppedTo, vx, vy, omega };
      });
    },
  });
}
