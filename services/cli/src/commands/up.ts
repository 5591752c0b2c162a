import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  connectClient,
  printable,
  readEnvironment,
  runActor,
  untilSignal,
  type Environment,
  type Running,
} from '@swervebus/bus';
import { Logins } from '@swervebus/broker';
import { InputError, type Config, type RosParams } from '@swervebus/config';
import { monitor } from '@swervebus/dashboard';
import { topics, type SafetyState } from '@swervebus/messages';
import { scramble, startSimulator, World } from '@swervebus/simulator';
import { setup, type ConfigFile } from '@swervebus/setup';
import { CONFIG_FLAG, numberFlag, parseFlags, type Command } from '../command.ts';
import {
  LOOPBACK,
  PORT_FLAGS,
  portFlag,
  startLoopbackBus,
  type LoopbackBus,
  type LoopbackOptions,
} from '../loopback.ts';
import { runNicely } from '../priority.ts';
import { withRobotFiles } from '../robot-files.ts';
import { loadService } from '../services.ts';
import { configToSave, savedConfig } from '../setup/saving.ts';

const SWITCH = { type: 'boolean' } as const;
const LIST = { type: 'string', multiple: true } as const;
const MANAGER_FLAGS = {
  urdf: LIST,
  params: LIST,
  arg: LIST,
  spawn: LIST,
  namespace: LIST,
  remap: LIST,
  'mock-hardware': SWITCH,
} as const;
const DEFAULT_PORT = 1883;

interface Flags {
  readonly sim?: boolean;
  readonly ros?: boolean;
  readonly record?: boolean;
  readonly urdf?: string[];
  readonly params: readonly RosParams[];
  readonly spawn?: string[];
  readonly namespace?: string[];
  readonly remap?: string[];
  readonly 'mock-hardware'?: boolean;
}

type Stop = () => void | Promise<void>;

/** What outlasts the restart that follows a saved set-up. */
interface Plan {
  readonly flags: Flags;
  readonly world?: World;
  /** Of a scrambled rover. */
  readonly seed?: number;
  readonly file: ConfigFile;
  readonly signalled: Promise<unknown>;
}

export const command: Command = {
  help: `Usage: swervebus up [--sim] [--scramble [--seed N]] [--ros] [--record] [--config FILE] [--port N] [--http-port N]

Runs the whole stack in this process, with the embedded broker and the dashboard on loopback.

  --sim           drive a simulated rover, instead of the one on CAN_PORT
  --scramble      simulate a rover that is wired wrongly, to try the guided set-up; --seed N repeats one
  --ros           also start the ROS 2 bridge
  --record        keep the black box in simulation too
  --port N        the MQTT port (${DEFAULT_PORT})
  --http-port N   the port of the page and of MQTT over WebSocket (8080, or any free one)
  --config FILE   the config file (or SWERVEBUS_CONFIG)

With --urdf FILE or --params FILE it also runs a controller manager, which takes --spawn, --arg, --namespace,
--remap and --mock-hardware too: see "swervebus run controller-manager --help". A twist_mux file under --params sets the inputs of the drive.`,

  async run(args) {
    const { values } = parseFlags(args, {
      ...CONFIG_FLAG,
      ...PORT_FLAGS,
      ...MANAGER_FLAGS,
      sim: SWITCH,
      scramble: SWITCH,
      seed: { type: 'string' },
      ros: SWITCH,
      record: SWITCH,
    });
    const ports = {
      mqttPort: portFlag('port', values.port) ?? DEFAULT_PORT,
      httpPort: portFlag('http-port', values['http-port']),
      replay: false,
    };
    if ((values.spawn || values['mock-hardware']) && !values.urdf && !values.params)
      throw new InputError('--spawn and --mock-hardware need --urdf or --params');
    if (values.seed !== undefined && !values.scramble) throw new InputError('--seed needs --scramble');
    const seed = values.scramble
      ? (numberFlag('seed', values.seed, { min: 0, max: 2 ** 31, integer: true }) ?? randomInt(10_000))
      : undefined;
    const given = readEnvironment(values.config);
    const { environment, params } = withRobotFiles(given, values);
    const flags = { ...values, params, sim: values.sim || values.scramble };
    // Ten services announcing themselves would bury the instructions.
    process.env.SWERVEBUS_LOG_LEVEL ||= 'warn';
    const signalled = untilSignal();
    const scratchDir = flags.sim ? mkdtempSync(join(tmpdir(), 'swervebus-sim-')) : undefined;

    try {
      const file = configToSave(given, scratchDir);
      const world = flags.sim ? worldOf(environment.config, seed) : undefined;
      const plan = { flags, seed, file, signalled, world };
      let again = await runStack(withScratchState(environment, scratchDir), ports, plan);
      while (again) {
        const saved = withRobotFiles({ ...given, config: savedConfig(file, given) }, values).environment;
        again = await runStack(withScratchState(saved, scratchDir), again, plan);
      }
      return 0;
    } finally {
      if (scratchDir) rmSync(scratchDir, { recursive: true, force: true });
    }
  },
};

function worldOf(config: Config, seed: number | undefined): World {
  if (seed === undefined) return new World(config);
  const { truth, quirks } = scramble(config, seed);
  return new World(truth, undefined, quirks);
}

/** Runs until a signal, or until the set-up has saved the config. After a save, returns the ports to restart on. */
async function runStack(
  base: Environment,
  ports: LoopbackOptions,
  plan: Plan,
): Promise<LoopbackOptions | undefined> {
  const stops: Stop[] = [];
  try {
    const bus = await startLoopbackBus(base, ports);
    stops.push(() => bus.stop());
    const saved = new Promise<void>((resolve) => {
      const running = runActor(setup(plan.file, resolve), as('setup', bus.environment));
      stops.push(() => running.stop());
    });
    const ended = Promise.race([plan.signalled.then(() => 'signal'), saved.then(() => 'saved')]);
    const started = await startServices(bus.environment, plan, stops);
    const drivable = Promise.all(started.map(({ ready }) => ready)).then(() =>
      linkIsUp(bus.environment, stops),
    );
    console.log(addresses(bus));
    const state = await Promise.race([drivable, ended.then(() => undefined)]);
    runNicely();
    if (state) console.log(instructions(bus, state, plan));
    if ((await ended) === 'signal') return undefined;
    console.log('Restarting with the saved config.');
    const portOf = (url: string): number => Number(new URL(url).port || 80);
    return { ...ports, mqttPort: portOf(bus.environment.mqttUrl), httpPort: portOf(bus.pageUrl) };
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}

/** A simulation must neither inherit nor change the real rover's e-stop and pose. Only its recordings are kept. */
function withScratchState(environment: Environment, stateDir: string | undefined): Environment {
  if (stateDir === undefined || process.env.SWERVEBUS_STATE_DIR) return environment;
  const { config } = environment;
  const dir = config.recorder.dir ?? join(environment.stateDir, 'recordings', 'simulation');
  return { ...environment, stateDir, config: { ...config, recorder: { ...config.recorder, dir } } };
}

/** Services stop in the reverse order, so the CAN driver brakes first and the recorder sees it. */
async function startServices(base: Environment, { flags, world }: Plan, stops: Stop[]): Promise<Running[]> {
  const started: Running[] = [];
  const keep = <R extends Running>(running: R): R => {
    started.push(running);
    stops.push(() => running.stop());
    return running;
  };
  const simulator =
    world &&
    keep(await startSimulator({ ...as('simulator', base), canPort: `slcan+tcp://${LOOPBACK}:0` }, world));
  const environment = simulator ? { ...base, canPort: simulator.canPort } : base;
  keep(runActor(monitor, as('dashboard', environment)));

  const names = [
    ...(flags.record || !flags.sim ? ['recorder'] : []),
    ...(flags.ros ? ['ros2-bridge'] : []),
    'odometry',
    'gamepad',
    'teleop',
    'swerve-ik',
    'swerve-control',
    'can-driver',
  ];
  for (const name of names.filter((each) => !flags.ros || each !== base.config.ros.replaces)) {
    keep(await (await loadService(name)).start(as(name, environment), {}));
  }
  const { urdf, params, spawn, namespace, remap } = flags;
  if (urdf || params.length > 0) {
    const { optionsFrom, runManager } = await import('@swervebus/controller-manager');
    const options = {
      ...optionsFrom({ urdf, spawn, namespace, remap }),
      params,
      mockHardware: flags['mock-hardware'],
    };
    keep(await runManager(as('controller-manager', environment), options));
  }
  return started;
}

/** With `broker.require_login`, each service uses the login that the broker made for it. */
function as(service: string, environment: Environment): Environment {
  if (!environment.config.broker.require_login) return environment;
  return { ...environment, loginFile: new Logins(environment.stateDir).fileOf(service) };
}

async function linkIsUp(environment: Environment, stops: Stop[]): Promise<SafetyState> {
  const client = await connectClient('up', as('dashboard', environment));
  stops.push(() => client.close());
  const state = await new Promise<SafetyState>((resolve) => {
    client.watch(topics.safetyState, (message) => {
      const awaitsVescs = message.stopped && !message.estop && message.hardware_stop.length === 0;
      if (message.can_up && !awaitsVescs) resolve(message);
    });
  });
  await client.close();
  return state;
}

function addresses({ environment, pageUrl }: LoopbackBus): string {
  return `
  Dashboard       ${pageUrl}
  MQTT Explorer   ${environment.mqttUrl}, topics under ${environment.config.namespace}/
`;
}

function instructions(
  { environment, pageUrl }: LoopbackBus,
  state: SafetyState,
  { world, seed }: Plan,
): string {
  const { mqttUrl, configFile } = environment;
  const variable = mqttUrl.endsWith(`:${DEFAULT_PORT}`) ? '' : `MQTT_URL=${mqttUrl} `;
  const config = configFile === undefined ? '' : ` --config '${configFile.replaceAll("'", "'\\''")}'`;
  const held = state.stopped ? ` It is held still for now: ${printable(state.reason)}.` : '';
  if (seed !== undefined) {
    return `The scrambled rover is ready (--seed ${seed}). Ctrl-C stops it.
Its set-up is at ${pageUrl}/?setup. Until that is saved, it drives wrongly.
`;
  }
  return `The ${world ? 'simulated ' : ''}rover is ready.${held} Ctrl-C stops it.
With no pad, open the dashboard and hold W, or run this in another terminal:

  ${variable}npx swervebus pub swerve '{"data":[0.5,0,-1,-1]}' --duration 3${config}
`;
}
