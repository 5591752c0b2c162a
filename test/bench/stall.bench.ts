// The longest that one message holds up the manager's loop at 100 Hz, for the worst inputs within each limit.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAX_YAML_BYTES } from '@swervebus/config';
import { findTopic, MAX_TRAJECTORY_BYTES, ros } from '@swervebus/messages';
import { PATIENT, sleep, Stack, tempDir, up, type Probe } from '../harness/index.ts';
import { against, median, table } from './figures.ts';

const JOINTS = ['j1', 'j2', 'j3', 'j4', 'j5', 'j6'];
const PERIOD_MS = 10;
const MISSES_ALLOWED = 2;
/** Half of the CAN driver's default time-out. */
const FLOOR_MS = 100;
const ROUNDS = 3;

const dir = tempDir();
const write = (name: string, text: string) => (writeFileSync(join(dir, name), text), join(dir, name));
const each = (xml: (name: string) => string) => [...JOINTS, 'wheel'].map(xml).join('');

const URDF = `<robot name="arm"><link name="base"/>
  ${each((name) => `<link name="${name}_link"/><joint name="${name}" type="continuous"><parent link="base"/><child link="${name}_link"/></joint>`)}
  <ros2_control name="Arm" type="system"><hardware><plugin>mock_components/GenericSystem</plugin></hardware>
  ${each((name) => `<joint name="${name}"><command_interface name="position"/><state_interface name="position"/></joint>`)}
  </ros2_control></robot>`;

// For each cycle it notes the time, and for how long the loop's thread has run, and has waited for a core.
write(
  'stopwatch.mjs',
  `import { openSync, readSync, writeFileSync } from 'node:fs';
  export const controller = { configure({ file }) {
    const [stat, buffer, cycles] = [openSync('/proc/thread-self/schedstat'), Buffer.alloc(80), []];
    const spentMs = () => buffer.toString('latin1', 0, readSync(stat, buffer, 0, 80, 0)).split(' ', 2).map((ns) => ns / 1e6);
    return {
      update: () => void cycles.push([performance.timeOrigin + performance.now(), ...spentMs()]),
      deactivate: () => writeFileSync(file, JSON.stringify(cycles)),
    };
  } };`,
);
const CYCLES = join(dir, 'cycles.json');
const PARAMS = write(
  'arm.yaml',
  `controller_manager:
  ros__parameters:
    { update_rate: ${1000 / PERIOD_MS}, thread_priority: 0, stopwatch: { type: ./stopwatch.mjs },
      arm: { type: joint_trajectory_controller/JointTrajectoryController },
      wheel: { type: position_controllers/JointGroupPositionController } }
stopwatch: { ros__parameters: { file: ${CYCLES} } }
arm: { ros__parameters: { joints: [${JOINTS.join(', ')}], command_interfaces: [position], state_interfaces: [position], allow_partial_joints_goal: true } }
wheel: { ros__parameters: { joints: [wheel] } }`,
);

function trajectory(count: number, joint_names: string[], more: object = {}) {
  const point = (_: unknown, index: number) => ({
    positions: joint_names.map(() => Number(Math.sin(index / 1000).toFixed(6))),
    ...more,
    time_from_start: ros.timeFromMs(index + 1),
  });
  return { joint_names, points: Array.from({ length: count }, point) };
}

/** As many of `item` as the topic's limit has room for. */
function filled(topic: string, before: string, item: string, after: string): [string, string] {
  const room = findTopic(topic)!.maxBytes - before.length - after.length;
  return [topic, before + item.repeat(Math.floor(room / item.length)) + after];
}

const LOAD = 'controller_manager/load_controller/request';
function load(parameters: string): [string, string, boolean] {
  const text = `spare:\n  ros__parameters:\n    type: joint_state_broadcaster/JointStateBroadcaster\n${parameters}`;
  const ask = { name: 'spare', param_files: [{ name: 'spare.yaml', text }] };
  return [LOAD, JSON.stringify(ask), true];
}
const keys = (bytes: number) =>
  Array.from({ length: Math.floor(bytes / 14) }, (_, index) => `    k${10_000 + index}: 1\n`).join('');

const GOAL = 'arm/follow_joint_trajectory/send_goal/request';
const TOPIC = 'arm/joint_trajectory';
const goal = (wanted: object) =>
  JSON.stringify({ goal_id: `${Math.random()}`, goal: { trajectory: wanted } });
const zeros = JOINTS.map(() => 0);

type Input = [topic: string, payload: string, mustBeAccepted?: boolean];

const CASES: Record<string, () => Input> = {
  'nothing, for comparison': () => ['unheard', ''],
  'a goal of 100,000 points, six joints': () => [GOAL, goal(trajectory(100_000, JOINTS)), true],
  'a goal of 200,000 points, one joint': () => [GOAL, goal(trajectory(200_000, ['j1'])), true],
  '80,000 quintic points on the topic': () => [
    TOPIC,
    JSON.stringify(trajectory(80_000, JOINTS, { velocities: zeros, accelerations: zeros })),
  ],
  '16 MiB of empty points': () => filled(TOPIC, '{"points":[', '{},', '{}]}'),
  '16 MiB of joint names': () => filled(TOPIC, '{"joint_names":[', '"",', '""]}'),
  '16 MiB of open brackets': () => filled(GOAL, '{"goal":', '[', ''),
  '16 KiB of points of the wrong type': () => [TOPIC, `{"points":[${'0,'.repeat(8100)}0]}`],
  'the longest wrong `commands`': () => filled('wheel/commands', '{"data":[', '"",', '""]}'),
  'the longest wrong switch': () =>
    filled('controller_manager/switch_controller/request', '{"stop_controllers":[', '0,', '0]}'),
  'the longest switch of unknown names': () =>
    filled('controller_manager/switch_controller/request', '{"stop_controllers":[', '"a",', '"a"]}'),
  'the longest wrong `safety/state`': () => filled('safety/state', '{"warnings":[', '0,', '0]}'),
  'the longest wrong `robot_description`': () => filled('robot_description', '{"data":[', '{},', '{}]}'),
  'a second URDF of 1 MiB': () => [
    'robot_description',
    JSON.stringify({ data: '<a b="c"/>\n'.repeat(95_000) }),
  ],
  'a parameter file of 2 KiB, all numbers': () => load(`    list: [${'1,'.repeat(950)}1]`),
  'one of 256 KiB, with 1,000 unknown parameters': () =>
    load(`${keys(14 * 990)}other:\n  ros__parameters:\n${keys(MAX_YAML_BYTES - 15_000)}`),
  'the longest e-stop': () => filled('safety/estop', '{"data":[', '{},', '{}]}'),
};

const limits = {
  packet_bytes: MAX_TRAJECTORY_BYTES + 1024,
  backlog_bytes: 4 * MAX_TRAJECTORY_BYTES,
  messages_per_s: 1e6,
};
const config = { ...PATIENT, broker: { limits } };
const MANAGER = ['--params', PARAMS, '--spawn', 'stopwatch,arm,wheel'];
const now = () => performance.timeOrigin + performance.now();

interface Round {
  readonly from: number;
  readonly to: number;
  readonly answeredMs: number;
}

async function send(probe: Probe, [topic, payload, accepted]: Input): Promise<Round> {
  const from = now();
  const reply = accepted ? probe.next(topic.replace(/request$/, 'response'), undefined, 30_000) : undefined;
  probe.publish(topic, payload);
  const answer = (await reply)?.json.data;
  if (accepted && !(answer?.accepted ?? answer?.ok)) throw new Error(`${topic}: ${JSON.stringify(answer)}`);
  const answeredMs = accepted ? now() - from : NaN;
  for (const verb of topic === LOAD ? ['configure', 'unload'] : []) {
    await sleep(50);
    probe.publish(`controller_manager/${verb}_controller/request`, { name: 'spare' });
  }
  await sleep(accepted ? 300 : 300 + payload.length / 10_000);
  return { from, to: now(), answeredMs };
}

async function measure(title: string, probe: Probe, stop: () => Promise<unknown>): Promise<void> {
  const rounds = new Map<string, Round[]>();
  try {
    await sleep(1000);
    for (const [name, make] of Object.entries(CASES)) {
      rounds.set(name, []);
      for (let round = 0; round < ROUNDS; round++) rounds.get(name)!.push(await send(probe, make()));
    }
  } finally {
    await stop();
  }

  const cycles: [time: number, cpuMs: number, queuedMs: number][] = JSON.parse(readFileSync(CYCLES, 'utf8'));
  const steps = cycles.slice(1).map(([time, cpuMs, queuedMs], index) => ({
    time,
    gapMs: time - cycles[index]![0],
    ownGapMs: time - cycles[index]![0] - (queuedMs - cycles[index]![2]),
    busyMs: cpuMs - cycles[index]![1],
  }));
  const worst = (figure: 'gapMs' | 'ownGapMs' | 'busyMs', { from, to }: Round) =>
    Math.max(
      ...steps.filter(({ time, gapMs }) => time > from && time - gapMs < to).map((step) => step[figure]),
    );
  const rows = [...rounds].map(([name, own]) => {
    const answeredMs = median(own.map((round) => round.answeredMs));
    const missed = (figure: 'gapMs' | 'ownGapMs') =>
      own.map((round) => Math.max(0, Math.round(worst(figure, round) / PERIOD_MS) - 1)).join(', ');
    return [
      name,
      against(
        Math.max(...own.map((round) => worst('busyMs', round))),
        (MISSES_ALLOWED + 1) * PERIOD_MS,
        0,
        FLOOR_MS,
      ),
      missed('gapMs'),
      missed('ownGapMs'),
      Number.isNaN(answeredMs) ? '' : `${(answeredMs / 1000).toFixed(1)} s`,
    ];
  });
  table(`${title}: the worst cycle after each input, in ${ROUNDS} rounds`, [
    [
      'input',
      'CPU ms between two cycles, ≤ 30',
      'cycles missed in a row',
      'without waiting for a core',
      'accepted after',
    ],
    ...rows,
  ]);
}

const stack = await Stack.start({ broker: 'embedded', services: [], config });
stack.probe.publish('robot_description', { data: URDF }, { retain: true });
const manager = await stack.run('controller-manager', MANAGER);
await measure('In a process of its own', stack.probe, () => manager.stop('SIGTERM').then(() => stack.stop()));

const files = ['--urdf', write('arm.urdf', URDF), '--config', write('rover.yaml', JSON.stringify(config))];
const all = await up(['--sim', '--record', ...files, ...MANAGER]);
await measure('With every service, in `up --sim --record`', all.probe, () => all.stop());
