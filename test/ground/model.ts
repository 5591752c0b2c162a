import type { Config } from '@swervebus/config';
import type { Scenario } from './scenario.ts';

export const STEP_MS = 2;
export const GRAVITY = 9.81;
/** Signs of x (forward) and y (left). */
export const CORNERS = [
  ['FL', 1, 1],
  ['FR', 1, -1],
  ['BL', -1, 1],
  ['BR', -1, -1],
] as const;
export const TERRAIN = { halfM: 15, points: 151 };

const [WHEEL_KG, FORK_KG, ROTOR_KG_M2] = [1.5, 0.5, 1e-4];
const SAG_M = 0.015;
/** How a tyre gives along the ground, in N/m and N·s/m. With none, a wheel that is held would chatter. */
const TYRE = { stiffness: 60_000, damping: 150 };

/** MJCF for a body on four sprung, steered, spherical wheels. Each wheel's joints are spring, steer, roll and tyre. */
export function roverXml({ drive }: Config, scenario: Scenario): string {
  const { massKg, grip, bumpsM, rollingFriction, imu } = scenario;
  const radius = drive.wheel_radius;
  const bodyKg = massKg - 4 * (WHEEL_KG + FORK_KG);
  const stiffness = (bodyKg * GRAVITY) / 4 / SAG_M;
  const friction = (rollingFriction * massKg * GRAVITY * radius) / 4;
  const wheels = CORNERS.map(
    ([name, ahead, left]) => `
      <body pos="${(ahead * drive.length) / 2} ${(left * drive.width) / 2} 0">
        <joint type="slide" axis="0 0 1" stiffness="${stiffness}" springref="${-SAG_M}"
          damping="${Math.sqrt((stiffness * bodyKg) / 4)}"/>
        <joint name="${name}" axis="0 0 1" armature="0.05"/>
        <inertial pos="0 0 0" mass="${FORK_KG}" diaginertia="0.002 0.002 0.002"/>
        <body>
          <joint axis="0 1 0" armature="${ROTOR_KG_M2 * drive.gear_ratio ** 2}" frictionloss="${friction}"
            solimpfriction="0.999 0.999 0.001"/>
          <joint axis="0 1 0" stiffness="${TYRE.stiffness * radius ** 2}" damping="${TYRE.damping * radius ** 2}"/>
          <geom size="${radius}" mass="${WHEEL_KG}" contype="1"/>
        </body>
      </body>`,
  );
  const { halfM, points } = TERRAIN;
  const terrain = `<hfield name="bumps" nrow="${points}" ncol="${points}" size="${halfM} ${halfM} ${bumpsM} 1"/>`;
  return `
    <mujoco>
      <compiler angle="radian" eulerseq="XYZ"/>
      <option timestep="${STEP_MS / 1000}" integrator="implicitfast" cone="elliptic" impratio="100"/>
      <default><geom contype="0" conaffinity="0" friction="${grip}" solimp="0.98 0.99 0.001" solref="0.006 1"/></default>
      <asset>${bumpsM > 0 ? terrain : ''}</asset>
      <worldbody>
        <geom conaffinity="1" ${bumpsM > 0 ? 'type="hfield" hfield="bumps"' : 'type="plane" size="0 0 1"'}/>
        <body pos="0 0 ${radius + bumpsM / 2}">
          <freejoint/>
          <geom type="box" pos="0 0 0.1" size="${drive.length / 2} ${drive.width / 2} 0.1" mass="${bodyKg}"/>
          <site name="imu" pos="0 0 0.1" euler="${imu.mounting.join(' ')}"/>
          ${wheels.join('')}
        </body>
      </worldbody>
      <actuator>${CORNERS.map(([name]) => `<position joint="${name}" kp="600" kv="8"/>`).join('')}</actuator>
      <sensor><gyro site="imu"/><accelerometer site="imu"/><framequat objtype="site" objname="imu"/></sensor>
    </mujoco>`;
}
