// How evenly the manager's loop runs, beside a bare timer loop in another process at the same time.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Process, PRODUCT_NODE, sleep, Stack, tempDir } from '../harness/index.ts';
import { against, percentile } from './figures.ts';

const JOINTS = Array.from({ length: 12 }, (_, index) => `j${index + 1}`);
const WARM_UP_S = 3;
const MEASURED_S = Number(process.env.BENCH_SECONDS ?? 20);
const TARGET_RATIO = 1.5;
/** A rate holds if no more than this part of its cycles is missed. */
const TOLERATED_MISSES = 0.01;

const dir = tempDir();
const write = (name: string, text: string) => (writeFileSync(join(dir, name), text), join(dir, name));
const each = (xml: (name: string) => string) => JOINTS.map(xml).join('');

const URDF = write(
  'arm.urdf',
  `<robot name="arm"><link name="base"/>
  ${each((name) => `<link name="${name}_link"/><joint name="${name}" type="continuous"><parent link="base"/><child link="${name}_link"/></joint>`)}
  <ros2_control name="Arm" type="system"><hardware><plugin>mock_components/GenericSystem</plugin><param name="calculate_dynamics">true</param></hardware>
  ${each((name) => `<joint name="${name}"><command_interface name="position"/><state_interface name="position"/><state_interface name="velocity"/></joint>`)}
  </ros2_control></robot>`,
);

// Both loops note the clock themselves, so neither the broker nor the manager's own report colours the figures.
write(
  'stopwatch.mjs',
  `import { writeFileSync } from 'node:fs';
  export const controller = { configure({ file }) {
    const times = [];
    return { update: () => void times.push(performance.now()), deactivate: () => writeFileSync(file, JSON.stringify(times)) };
  } };`,
);
const BARE_LOOP = write(
  'bare.mjs',
  `import { writeFileSync } from 'node:fs';
  const [period, file, times] = [Number(process.argv[2]), process.argv[3], []];
  let due = performance.now();
  (function tick() {
    times.push(performance.now());
    do due += period; while (due < performance.now());
    setTimeout(tick, Math.round(due - performance.now()));
  })();
  process.on('SIGTERM', () => (writeFileSync(file, JSON.stringify(times)), process.exit()));`,
);

function figures(file: string, periodMs: number) {
  const all: number[] = JSON.parse(readFileSync(file, 'utf8'));
  const times = all.filter((time) => time > all.at(-1)! - MEASURED_S * 1000);
  const jitter = times.slice(1).map((time, index) => Math.abs(time - times[index]! - periodMs));
  jitter.sort((a, b) => a - b);
  const jitterAt = (share: number) => +percentile(jitter, share).toFixed(3);
  return {
    Hz: +((1000 * jitter.length) / (times.at(-1)! - times[0]!)).toFixed(1),
    'p50 ms': jitterAt(0.5),
    'p99 ms': jitterAt(0.99),
    'max ms': jitterAt(1),
  };
}

/** A trajectory controller moves all joints, and the broadcaster publishes both of its topics. */
async function measure(stack: Stack, rate: number, { priority = 50, reportRate = rate } = {}) {
  const [managerTimes, bareTimes] = [join(dir, 'manager.json'), join(dir, 'bare.json')];
  const params = write(
    'controllers.yaml',
    `controller_manager: { ros__parameters: { update_rate: ${rate}, thread_priority: ${priority} } }
stopwatch: { ros__parameters: { type: ./stopwatch.mjs, file: ${managerTimes} } }
states: { ros__parameters: { type: joint_state_broadcaster/JointStateBroadcaster, update_rate: ${reportRate} } }
arm:
  ros__parameters:
    type: joint_trajectory_controller/JointTrajectoryController
    joints: [${JOINTS.join(', ')}]
    command_interfaces: [position]
    state_interfaces: [position, velocity]`,
  );
  const bare = new Process(PRODUCT_NODE, [BARE_LOOP, String(1000 / rate), bareTimes]);
  const manager = await stack.run('controller-manager', [
    '--urdf',
    URDF,
    '--params',
    params,
    '--spawn',
    'stopwatch,states,arm',
  ]);
  const points = [{ positions: JOINTS.map(() => 3), time_from_start: { sec: 2 * (WARM_UP_S + MEASURED_S) } }];
  stack.probe.publish('arm/joint_trajectory', { joint_names: JOINTS, points });
  await sleep((WARM_UP_S + MEASURED_S) * 1000);
  const { positions } = (await stack.probe.next('arm/controller_state')).json.feedback;
  if (!(positions[0] > 1))
    throw new Error(`the arm got to ${positions[0]}, so it did not follow the trajectory`);
  await Promise.all([manager.stop('SIGTERM'), bare.stop('SIGTERM')]);
  const realTime = manager.stderr.includes('running at SCHED_FIFO') && !manager.stderr.includes('giving up');
  return {
    name: `${rate} Hz, ${realTime ? 'SCHED_FIFO' : 'normal priority'}, joint states at ${reportRate} Hz`,
    manager: figures(managerTimes, 1000 / rate),
    bare: figures(bareTimes, 1000 / rate),
  };
}

const stack = await Stack.start({ services: [] });
try {
  // A listener that parses every joint state would take more of the machine than the manager does.
  await stack.probe.client.unsubscribeAsync('rover/#');
  await stack.probe.client.subscribeAsync('rover/arm/controller_state');
  console.log(`Period jitter with ${JOINTS.length} joints, ${MEASURED_S} s each`);
  for (const priority of [50, 0]) {
    const { name, manager, bare } = await measure(stack, 100, { priority });
    const ratio = manager['p99 ms'] / bare['p99 ms'];
    console.log(`${name}: p99 ratio (goal ${TARGET_RATIO}) ${against(ratio, TARGET_RATIO)}`);
    console.table({ manager, 'bare timer loop': bare });
  }
  for (const reportRate of [1000, 100]) {
    const { name, manager, bare } = await measure(stack, 1000, { reportRate });
    const missed = Math.max(0, 1 - manager.Hz / 1000);
    const verdict = missed <= TOLERATED_MISSES ? 'holds' : 'does not hold';
    console.log(`${name}: ${verdict}, with ${(100 * missed).toFixed(1)}% of cycles missed`);
    console.table({ manager, 'bare timer loop': bare });
  }
} finally {
  await stack.stop();
}
