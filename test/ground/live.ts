import { silentLogger } from '@swervebus/bus';
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { Adapter } from '../../services/simulator/src/adapter.ts';
import { DRIVE_SERVICES, Stack, until } from '../harness/index.ts';
import type { Scenario } from './scenario.ts';
import { sendStatus } from './wiring.ts';
import { GroundWorld } from './world.ts';

/** On a busy machine the world loses time, rather than leap ahead with no commands. */
const LONGEST_STEP_MS = 30;

/** The built services as processes, with a MuJoCo rover behind slcan+tcp in real time. It starts on level ground. */
export async function liveRover(scenario: Scenario, config: ConfigDraft = {}, services = DRIVE_SERVICES) {
  const world = new GroundWorld(makeConfig(config), scenario);
  const adapter = new Adapter('slcan+tcp://127.0.0.1:0', silentLogger);
  await adapter.listen();
  const began = performance.now();
  let running = true;
  let lostMs = 0;
  let lastMs = 0;
  const now = () => {
    lostMs += Math.max(0, performance.now() - began - lostMs - lastMs - LONGEST_STEP_MS);
    return (lastMs = performance.now() - began - lostMs);
  };
  const after = (ms: number, run: () => void) => setTimeout(() => running && run(), ms);
  adapter.onFrames((frames) => {
    if (!running) return;
    world.stepTo(now());
    adapter.send(frames.flatMap((frame) => world.receive(frame)));
  });
  sendStatus(world, { now, after }, (frames) => adapter.send(frames));
  const unplug = () => {
    running = false;
    adapter.setUp(false);
    world.close();
  };
  const stack = await Stack.start({ services, config, variables: { CAN_PORT: adapter.address } }).catch(
    (error: unknown) => {
      unplug();
      throw error;
    },
  );
  await until(() => world.wheels.every(({ drive }) => drive.command), 'the first brake frames');
  return { world, stack, stop: () => stack.stop().finally(unplug) };
}
