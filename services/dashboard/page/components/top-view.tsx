import { topics, wheelTopics } from '@swervebus/messages';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { WheelSettings } from '../../src/settings.ts';
import { fixed } from '../format.ts';
import { poseOf, type Pose } from '../history.ts';
import type { Model } from '../model.ts';

/** m from the rover to the edge of the picture. */
const REACHES = [1.2, 2, 4, 8, 16, 32] as const;
/** m, for a wheel at full speed. */
const ARROW_LENGTH = 1.1;
const ORIGIN: Pose = { x: 0, y: 0, yaw: 0 };

const degrees = (rad: number): number => (rad * 180) / Math.PI;
const place = ({ x, y, yaw }: Pose): string => `translate(${x} ${y}) rotate(${degrees(yaw)})`;
const path = (poses: readonly Pose[]): string =>
  poses.map(({ x, y }) => `${x.toFixed(3)},${y.toFixed(3)}`).join(' ');

/** The rover from above, on a one-metre grid that is fixed to the ground. */
export function TopView(model: Model): JSX.Element {
  const { settings, feed, history } = model;
  const [zoom, setZoom] = useState(1);
  const reach = REACHES[zoom] ?? 2;
  const odom = feed.read(topics.odom);
  const truth = feed.fresh(topics.simPose);
  const pose = odom ? poseOf(odom.message) : ORIGIN;
  const { linear, angular } = odom?.message.twist.twist ?? {};
  const halfLength = Math.max(0.25, ...settings.wheels.map(({ x }) => x));
  const halfWidth = Math.max(...settings.wheels.map(({ y }) => y));
  const lines = Array.from({ length: Math.ceil(reach) * 6 + 1 }, (_, index) => index - Math.ceil(reach) * 3);
  const grid = lines
    .map((line) => `M${line} ${lines[0]}V${lines.at(-1)}M${lines[0]} ${line}H${lines.at(-1)}`)
    .join('');

  return (
    <section class="top-view">
      <svg
        viewBox={`${-reach} ${-reach} ${2 * reach} ${2 * reach}`}
        role="img"
        aria-label="The rover from above"
      >
        {/* The world has x forward and y left; on the screen those are up and left. */}
        <g transform={`matrix(0 -1 -1 0 0 0) translate(${-pose.x} ${-pose.y})`}>
          <path class="grid" d={grid} transform={`translate(${Math.round(pose.x)} ${Math.round(pose.y)})`} />
          {truth && <polyline class="trail true" points={path([...history.trueTrail, poseOf(truth)])} />}
          <polyline id="trail" class="trail" points={path([...history.odometryTrail, pose])} />
          <g id="rover" transform={place(pose)}>
            <rect
              class="body"
              x={-halfLength}
              y={-halfWidth}
              width={2 * halfLength}
              height={2 * halfWidth}
              rx="0.06"
            />
            <path class="nose" d={`M${halfLength * 0.75} 0l-0.2 0.11v-0.22z`} />
            {settings.wheels.map((wheel) => (
              <Wheel {...model} wheel={wheel} />
            ))}
          </g>
        </g>
      </svg>
      <dl class={odom?.stale === false ? 'readout' : 'readout stale'}>
        <Figure id="pose-x" label="x" value={odom && pose.x} unit="m" />
        <Figure id="pose-y" label="y" value={odom && pose.y} unit="m" />
        <Figure id="heading" label="heading" value={odom && degrees(pose.yaw)} unit="°" digits={0} />
        <Figure id="speed" label="speed" value={linear && Math.hypot(linear.x, linear.y)} unit="m/s" />
        <Figure id="turn" label="turn" value={angular?.z} unit="rad/s" />
      </dl>
      <div class="zoom">
        <button aria-label="Zoom in" disabled={zoom === 0} onClick={() => setZoom(zoom - 1)}>
          +
        </button>
        <button
          aria-label="Zoom out"
          disabled={zoom === REACHES.length - 1}
          onClick={() => setZoom(zoom + 1)}
        >
          −
        </button>
      </div>
      <ul class="legend">
        <li class="commanded">commanded</li>
        <li class="measured">measured</li>
        <li class="odometry">odometry</li>
        {truth && <li class="true">true path</li>}
      </ul>
    </section>
  );
}

function Wheel({ wheel, feed, settings }: Model & { wheel: WheelSettings }): JSX.Element {
  const [speed = 0, clockwiseDeg = 0] = feed.fresh(wheelTopics[wheel.corner])?.data ?? [];
  const joints = feed.fresh(topics.jointStates);
  const rate = joints?.velocity[joints.name.indexOf(wheel.driveJoint)] ?? undefined;
  const angle = wheel.steerJoint ? joints?.position[joints.name.indexOf(wheel.steerJoint)] : 0;
  const heard = rate !== undefined && angle !== undefined;
  return (
    <g transform={`translate(${wheel.x} ${wheel.y})`}>
      <g transform={`rotate(${angle === undefined ? -clockwiseDeg : degrees(angle)})`}>
        <rect
          class={heard ? 'wheel' : 'wheel unheard'}
          x="-0.12"
          y="-0.05"
          width="0.24"
          height="0.1"
          rx="0.03"
        />
      </g>
      <Arrow kind="commanded" degrees={-clockwiseDeg} speed={speed} />
      {heard && <Arrow kind="measured" degrees={degrees(angle)} speed={rate / settings.topWheelRate} />}
    </g>
  );
}

function Arrow({
  kind,
  degrees,
  speed,
}: {
  kind: string;
  degrees: number;
  speed: number;
}): JSX.Element | null {
  if (Math.abs(speed) < 0.01) return null;
  const d = `M0 0H${Math.abs(speed) * ARROW_LENGTH}m-0.07 -0.05l0.07 0.05l-0.07 0.05`;
  return <path class={`arrow ${kind}`} d={d} transform={`rotate(${speed < 0 ? degrees + 180 : degrees})`} />;
}

interface FigureProps {
  readonly id: string;
  readonly label: string;
  readonly value: number | undefined;
  readonly unit: string;
  readonly digits?: number;
}

function Figure({ id, label, value, unit, digits = 2 }: FigureProps): JSX.Element {
  return (
    <div>
      <dt>{label}</dt>
      <dd>
        <span id={id}>{fixed(value, digits)}</span> <small>{unit}</small>
      </dd>
    </div>
  );
}
