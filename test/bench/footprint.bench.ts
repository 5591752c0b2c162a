// Start time, memory and CPU of each service, in a stack that drives the simulated rover from a pad.
// BENCH_MINUTES is how long it drives: 10 by default, to show whether memory stays flat.
import {
  DRIVE_SERVICES,
  Process,
  PRODUCT_NODE,
  sleep,
  Stack,
  tempDir,
  until,
  freePort,
} from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import { against, cpuMeter, median, residentMb, sum, table } from './figures.ts';

const MINUTES = Number(process.env.BENCH_MINUTES ?? 10);
const STARTS = Number(process.env.BENCH_STARTS ?? 7);
const DRIVING = ['broker', 'gamepad', ...DRIVE_SERVICES];
const OTHERS = ['odometry', 'teleop', 'dashboard', 'recorder'];
const SERVICES = [...DRIVING, ...OTHERS];

const idleNode = () =>
  new Process(PRODUCT_NODE, ['-e', 'console.error(`"message":"ready"`); setInterval(() => {}, 1e6)']);

/** From the spawn to the line that says ready, in ms. The process then ends. */
async function startTime(spawn: () => Process): Promise<number> {
  const began = performance.now();
  const started = spawn();
  const readyAt = await new Promise<number>((resolve, reject) => {
    started.child.stderr!.on(
      'data',
      () => started.stderr.includes('"message":"ready"') && resolve(performance.now()),
    );
    void started.exited.then(() => reject(new Error(started.stderr)));
  });
  await started.stop('SIGTERM');
  return readyAt - began;
}

const pad = new FifoPad(tempDir());
const options = { config: { gamepad: pad.config, dashboard: { port: 0 } }, broker: 'embedded' } as const;

async function measureStarts(): Promise<Record<string, number>> {
  const stack = await Stack.start({ ...options, services: [] });
  const times: Record<string, number[]> = {};
  for (let count = 0; count < STARTS; count++) {
    (times.idle ??= []).push(await startTime(idleNode));
    const spare = { MQTT_URL: `mqtt://127.0.0.1:${await freePort()}` };
    for (const name of SERVICES)
      (times[name] ??= []).push(await startTime(() => stack.spawn(name, [], name === 'broker' ? spare : {})));
  }
  await stack.stop();
  return Object.fromEntries(Object.entries(times).map(([name, each]) => [name, median(each)]));
}

async function drive() {
  pad.plug();
  const stack = await Stack.start({ ...options, services: ['simulator', ...SERVICES.slice(1)] });
  const idle = idleNode();
  await until(() => stack.probe.heard.some(({ json }) => json?.state === 'ready'), 'the pad to be ready');
  await stack.probe.close();
  let [step, movedAt, longestGapMs, restsUntil] = [0, performance.now(), 0, 0];
  // Just inside the pad's own 50 ms, so that each period has one command.
  const hand = setInterval(() => {
    longestGapMs = Math.max(longestGapMs, performance.now() - movedAt);
    movedAt = performance.now();
    if (movedAt < restsUntil) pad.rest();
    else pad.set({ leftY: 0.5, rightX: 0.4 * Math.sin(++step / 20) });
  }, 45);
  /** After a stall, the pad drives again only once it has been at rest. */
  const letGo = () => {
    console.error(`the rover stood still; this process has stalled for up to ${longestGapMs.toFixed(0)} ms`);
    restsUntil = performance.now() + 500;
  };
  const processes = SERVICES.map((name) => stack.processes[name]!);

  /** The most memory of each over a fifth of the run. */
  const fifth = async () => {
    let most = processes.map(() => 0);
    for (let second = 0; second < MINUTES * 12; second++) {
      await sleep(1000);
      if (stack.wire.driving(0).length === 0) letGo();
      stack.wire.frames = [];
      most = processes.map((each, index) => Math.max(most[index]!, residentMb(each)));
    }
    return most;
  };
  const first = await fifth();
  const cpu = cpuMeter(processes);
  const fifths = [first, await fifth(), await fifth(), await fifth(), await fifth()];
  const result = { fifths, cpu: cpu(), idleMb: residentMb(idle) };
  clearInterval(hand);
  await Promise.all([stack.stop(), idle.stop()]);
  return result;
}

const startMs = await measureStarts();
const { fifths, cpu, idleMb } = await drive();
pad.unplug();

table(`Each service over ${MINUTES} minutes of driving (targets: start 5 times idle, memory 1.5 times)`, [
  ['', 'start, ms', 'times idle', 'most memory, MB', 'times idle', 'growth, MB', 'CPU, %'],
  ['idle Node', startMs.idle!.toFixed(0), '', idleMb.toFixed(1), '', '', ''],
  ...SERVICES.map((name, index) => {
    const memory = fifths.map((most) => most[index]!);
    return [
      name,
      startMs[name]!.toFixed(0),
      against(startMs[name]! / startMs.idle!, 5, 1, 15),
      Math.max(...memory).toFixed(1),
      against(Math.max(...memory) / idleMb, 1.5, 2, 2.6),
      (memory[4]! - memory[1]!).toFixed(1),
      cpu[index]!.toFixed(1),
    ];
  }),
]);
table('CPU, in % of one core', [
  ['', 'measured', 'target'],
  [DRIVING.join(', '), against(sum(cpu.slice(0, DRIVING.length)), 10, 1, 30), '10'],
  [`with ${OTHERS.join(', ')}`, sum(cpu).toFixed(1), ''],
]);
