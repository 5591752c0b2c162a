import { topics, type Corner, type SimHand } from '@swervebus/messages';
import type { JSX } from 'preact';
import type { Model } from '../model.ts';
import { RoverPicture } from './rover-picture.tsx';

const POWER_OFF_MS = 2000;

/** With a simulator, this stands in for the user's hands, eyes and tape measure. */
export function Hands({ feed, connection, wheel }: Model & { wheel?: Corner }): JSX.Element | null {
  const body = feed.fresh(topics.simBody);
  if (!body || !connection.mayWrite) return null;
  const button = (label: string, hand: SimHand): JSX.Element => (
    <button disabled={body.hand_busy} onClick={() => connection.send(topics.simHand, hand)}>
      {label}
    </button>
  );
  const { steer_deg: now, stop_deg: stop = 0 } = body.wheels.find(({ corner }) => corner === wheel) ?? {};
  const aims = { 'Fully left': -stop, Left: -90, Straight: 0, '45°': 45, Right: 90, 'Fully right': stop };
  const { ahead_m, turned_deg } = body.from_mark;
  return (
    <section id="hands">
      <h2>The simulated rover, as you would see it</h2>
      <div class="scene">
        <RoverPicture wheels={body.wheels} wheel={wheel} />
        <ul class="readings">
          {body.wheels.map(({ corner, rolled_deg, steer_deg }) => (
            <li>
              {corner} rolled {Math.round(rolled_deg % 360) + 0}°
              {steer_deg !== undefined && <b>points {Number(steer_deg.toFixed(1)) + 0}°</b>}
            </li>
          ))}
          <li>
            from the mark <b>{ahead_m.toFixed(3)} m</b>
          </li>
          <li>
            turned <b>{turned_deg.toFixed(1)}°</b>
          </li>
        </ul>
      </div>
      <div class="row">
        {body.lifted ? button('Put it down', { type: 'lower' }) : button('Lift it', { type: 'lift' })}
        {!body.lifted && button('Mark the floor', { type: 'mark' })}
        {body.lifted && wheel && button('Roll forward', { type: 'roll', wheel, deg: 180 })}
        {wheel &&
          now !== undefined &&
          !body.self_locking &&
          Object.entries(aims).map(([label, deg]) => button(label, { type: 'steer', wheel, deg: deg - now }))}
        <button
          onClick={() => connection.send(topics.simFault, { type: 'power_off', duration_ms: POWER_OFF_MS })}
        >
          Power off and on
        </button>
      </div>
      {body.self_locking && <p class="hint">Its steering has a worm gear, which no hand turns.</p>}
    </section>
  );
}
