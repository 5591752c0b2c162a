import type { Corner, SetupView } from '@swervebus/messages';
import type { JSX } from 'preact';

/** Arrows about the middle of a wheel, or of the body. Forward is up. */
const ARROWS: Readonly<Record<NonNullable<SetupView['gesture']>, string>> = {
  roll: 'M0 14V-34m-8 9l8-9l8 9',
  straight: 'M0 34V-34',
  clockwise: 'M-18-23A29 29 0 0 1 18-23m-3-10l3 10l-11 0',
  'counter-clockwise': 'M18-23A29 29 0 0 0-18-23m3-10l-3 10l11 0',
  ahead: 'M0 26V-22m-10 11l10-11l10 11',
  spin: 'M0 20A20 20 0 1 0-20 0m-7-9l7 9l9-7',
};

interface Props extends Pick<SetupView, 'wheel' | 'gesture'> {
  readonly wheels: readonly {
    readonly corner: Corner;
    /** Left out: at its corner. */
    readonly x?: number;
    readonly drive_id?: number;
    readonly steer_id?: number;
    readonly steer_deg?: number;
    readonly rolled_deg?: number;
  }[];
}

/** The rover from above, with the wheel in question marked. */
export function RoverPicture({ wheels, wheel, gesture }: Props): JSX.Element {
  const arrow = gesture && <path class="gesture" d={ARROWS[gesture]} />;
  return (
    <svg class="rover-picture" viewBox="-88 -88 176 176" role="img" aria-label="The rover from above">
      <rect class="body" x="-40" y="-62" width="80" height="124" rx="8" />
      <text y="-70">front</text>
      {wheels.map(({ corner, x, drive_id, steer_id, steer_deg = 0, rolled_deg }) => {
        const side = corner.endsWith('L') ? -1 : 1;
        const down = x === 0 ? 0 : corner.startsWith('F') ? -48 : 48;
        // A spot on the tread, seen from above.
        const tread = rolled_deg === undefined ? undefined : -15 * Math.sin((rolled_deg * Math.PI) / 180);
        return (
          <g transform={`translate(${side * 52} ${down})`}>
            <g transform={`rotate(${steer_deg})`}>
              <rect
                class={corner === wheel ? 'wheel asked' : 'wheel'}
                x="-8"
                y="-18"
                width="16"
                height="36"
                rx="4"
              />
              {tread !== undefined && <path class="tread" d={`M-6 ${tread}h12`} />}
            </g>
            {corner === wheel && arrow}
            <text x={side * -30} y={drive_id === undefined ? 4 : -2}>
              {corner}
            </text>
            <text class="ids" x={side * -31} y="9">
              {[drive_id, steer_id].filter((id) => id !== undefined).join(' ')}
            </text>
          </g>
        );
      })}
      {!wheel && arrow}
    </svg>
  );
}
