// What one cycle of the manager costs while it follows a short and a very long trajectory.
import { OfflineBus } from '@swervebus/bus';
import { makeConfig, parseRosParams } from '@swervebus/config';
import { parseUrdf } from '@swervebus/config/urdf';
import { ControllerManager } from '@swervebus/controller-manager';
import { ros } from '@swervebus/messages';
import { against, median } from './figures.ts';

const JOINTS = ['j1', 'j2', 'j3', 'j4', 'j5', 'j6'];
const SECONDS = 200;
const RATE_HZ = 100;
const ROUNDS = 7;
/** On the virtual clock, a long trajectory is read in steps that are 1 ms apart. */
const READING_MS = 2000;

const each = (xml: (name: string) => string) => JOINTS.map(xml).join('');
const URDF = `<robot name="arm"><link name="base"/>
  ${each((name) => `<link name="${name}_link"/><joint name="${name}" type="continuous"><parent link="base"/><child link="${name}_link"/></joint>`)}
  <ros2_control name="arm_hardware" type="system"><hardware><plugin>mock_components/GenericSystem</plugin></hardware>
  ${each((name) => `<joint name="${name}"><command_interface name="position"/><state_interface name="position"/></joint>`)}
  </ros2_control></robot>`;

// Reports are rare: they cost the same for any trajectory, and would hide a difference.
const PARAMETERS = `
controller_manager:
  ros__parameters: { update_rate: ${RATE_HZ}, arm: { type: joint_trajectory_controller/JointTrajectoryController } }
arm:
  ros__parameters:
    { joints: [${JOINTS.join(', ')}], command_interfaces: [position], state_interfaces: [position], state_publish_rate: 0.1 }
`;

/** One slow sine wave that ends at 1, with as many points as asked for. */
function trajectory(points: number): Buffer {
  const point = (_: unknown, index: number) => {
    const share = (index + 1) / points;
    const position = Number(Math.sin(share * 4.5 * Math.PI).toFixed(6));
    return { positions: JOINTS.map(() => position), time_from_start: ros.timeFromMs(share * SECONDS * 1000) };
  };
  return Buffer.from(JSON.stringify({ joint_names: JOINTS, points: Array.from({ length: points }, point) }));
}

/** CPU time, so that other work on the machine does not count. */
function cpuMicroseconds(run: () => void): number {
  const before = process.cpuUsage();
  run();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

async function measure(payload: Buffer) {
  let position = NaN;
  const manager = await ControllerManager.create({
    urdf: parseUrdf(URDF, 'arm.urdf'),
    params: [parseRosParams(PARAMETERS, 'arm.yaml')],
    spawn: ['arm'],
  });
  const bus = new OfflineBus(makeConfig({}));
  bus.add(manager, {
    divert(name, text) {
      if (name === 'arm/controller_state') position = JSON.parse(text).feedback.positions[0];
    },
  });
  bus.clock.advance(100);
  const acceptMs =
    cpuMicroseconds(() => {
      bus.deliver('arm/joint_trajectory', payload);
      bus.clock.advance(READING_MS);
    }) / 1000;
  const cycleUs = cpuMicroseconds(() => bus.clock.advance(SECONDS * 1000)) / (SECONDS * RATE_HZ);
  bus.clock.advance(11_000);
  if (position !== 1) throw new Error(`the arm ended at ${position}, so it did not follow the trajectory`);
  return { acceptMs, cycleUs };
}

const [short, long] = [trajectory(100), trajectory(100_000)];
const rounds = [];
for (let round = 0; round < ROUNDS; round++)
  rounds.push({ short: await measure(short), long: await measure(long) });

const shortUs = median(rounds.map((round) => round.short.cycleUs));
const longUs = median(rounds.map((round) => round.long.cycleUs));
const acceptMs = median(rounds.map((round) => round.long.acceptMs));
console.log(`${JOINTS.length} joints at ${RATE_HZ} Hz, median of ${ROUNDS} rounds, CPU time`);
console.table({
  'cycle, 100 points': { target: '', measured: `${shortUs.toFixed(2)} µs` },
  'cycle, 100,000 points': { target: '', measured: `${longUs.toFixed(2)} µs` },
  ratio: { target: '≤ 2', measured: against(longUs / shortUs, 2) },
  [`reading 100,000 points (${(long.length / 1e6).toFixed(1)} MB)`]: {
    target: '',
    measured: `${acceptMs.toFixed(0)} ms`,
  },
});
