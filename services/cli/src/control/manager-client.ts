import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, printable, type Client } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import {
  isTopicName,
  quote,
  requestAt,
  requests,
  ros,
  Strictness,
  type ControllerState,
  type Request,
} from '@swervebus/messages';
import type * as z from 'zod';
import { CONFIG_FLAG, numberFlag } from '../command.ts';

const POLL_MS = 500;
const MAX_WAIT_S = 86_400;
const NEEDS_LOGIN =
  'the broker hangs up on each request: put the login that "swervebus login" prints into MQTT_URL';

export const MANAGER_FLAGS = {
  ...CONFIG_FLAG,
  'controller-manager': { type: 'string', short: 'c' },
  'controller-manager-timeout': { type: 'string' },
  'service-call-timeout': { type: 'string' },
  'switch-timeout': { type: 'string' },
} as const;

export const MANAGER_HELP = `  -c, --controller-manager NAME    the manager, with its namespace (controller_manager)
  --controller-manager-timeout S   how long to wait for the manager (10; 0 for ever)
  --service-call-timeout S         how long to wait for each answer (10)
  --switch-timeout S               how long to wait for hardware that is not ready (5)
  --config FILE                    the config file (or SWERVEBUS_CONFIG)`;

/** Which manager is meant, and how long to wait for it. */
export interface Target {
  /** The first of these names to answer is used. */
  readonly names: readonly string[];
  readonly waitMs: number;
  readonly callMs: number;
  readonly switchMs: number;
}

type Flags = Readonly<Partial<Record<keyof typeof MANAGER_FLAGS, string>>>;

/** As in ROS, a manager's relative name is looked for in `namespace`. The root namespace comes second. */
export function targetOf(flags: Flags, namespace: string = ''): Target {
  const ms = (flag: keyof Flags, fallback: number): number =>
    1000 * (numberFlag(flag, flags[flag], { min: 0, max: MAX_WAIT_S }) ?? fallback);
  const given = flags['controller-manager'] ?? 'controller_manager';
  const names = [given.startsWith('/') ? given : `${namespace}/${given}`, given].map((name) =>
    name.split('/').filter(Boolean).join('/'),
  );
  const bad = names.find((name) => !isTopicName(name));
  if (bad !== undefined) throw new InputError(`${quote(bad)} cannot be a manager's name`);
  return {
    names: [...new Set(names)],
    waitMs: ms('controller-manager-timeout', 10) || Infinity,
    callMs: ms('service-call-timeout', 10) || MAX_WAIT_S * 1000,
    switchMs: ms('switch-timeout', 5),
  };
}

interface Outcome {
  readonly ok: boolean;
  readonly message: string;
}

/** The CLI's client for a running controller manager. A refused request throws. */
export class ManagerClient {
  readonly #client: Client;
  readonly #name: string;
  readonly #target: Target;

  /** Waits until the manager answers, and has its URDF. */
  static async find(client: Client, target: Target): Promise<ManagerClient> {
    const deadline = performance.now() + target.waitMs;
    let hangUps = 0;
    for (let patienceMs = POLL_MS; ; patienceMs = Math.min(patienceMs * 2, 4 * POLL_MS)) {
      const connected = client.role() === 'active';
      const answers = target.names.map(async (name) => {
        await client.call(requestAt(requests.listControllers, name), {}, patienceMs);
        return new ManagerClient(client, name, target);
      });
      const hungUp = client.flush().then(
        () => false,
        () => true,
      );
      let cause = '';
      for (const answer of answers.map((each) => each.catch(messageOf))) {
        const found = await answer;
        if (typeof found !== 'string') return found;
        if (!found.startsWith('no reply')) cause = found;
      }
      // One disconnect may be a broker restart. A second means that a login is needed.
      if (await hungUp) hangUps += Number(connected);
      if (hangUps > 1) throw new Error(NEEDS_LOGIN);
      if (performance.now() >= deadline)
        throw new Error(
          printable(
            cause || `${target.names.join(' or ')} does not answer: is the controller manager running?`,
          ),
        );
      if (cause) await sleep(POLL_MS / 5);
    }
  }

  private constructor(client: Client, name: string, target: Target) {
    this.#client = client;
    this.#name = name;
    this.#target = target;
  }

  ask<R extends Request>(
    request: R,
    ask: z.input<R['ask']>,
    moreMs: number = 0,
  ): Promise<z.output<R['answer']>> {
    return this.#client.call(requestAt(request, this.#name), ask, this.#target.callMs + moreMs);
  }

  async controllers(): Promise<ControllerState[]> {
    return (await this.ask(requests.listControllers, {})).controller;
  }

  /** Undefined for a controller that is not loaded. */
  async stateOf(name: string): Promise<string | undefined> {
    return (await this.controllers()).find((each) => each.name === name)?.state;
  }

  async load(ask: z.input<typeof requests.loadController.ask>): Promise<void> {
    insist(await this.ask(requests.loadController, ask));
  }

  async configure(name: string): Promise<void> {
    const answer = insist(await this.ask(requests.configureController, { name }));
    for (const warning of answer.warnings) console.error(`warning: ${printable(warning)}`);
  }

  async cleanUp(name: string): Promise<void> {
    insist(await this.ask(requests.cleanupController, { name }));
  }

  async unload(name: string): Promise<void> {
    insist(await this.ask(requests.unloadController, { name }));
  }

  /** Returns what was done, in words. */
  async switch(
    activate: readonly string[],
    deactivate: readonly string[],
    strictness: number = Strictness.STRICT,
  ): Promise<string> {
    const { switchMs } = this.#target;
    const ask = {
      activate_controllers: [...activate],
      deactivate_controllers: [...deactivate],
      strictness,
      timeout: ros.timeFromMs(switchMs),
    };
    return printable(insist(await this.ask(requests.switchController, ask, switchMs)).message);
  }

  /** Deactivates the active controllers in one switch, so that a chain stops together, then unloads them all. */
  async remove(names: readonly string[]): Promise<void> {
    const active = (await this.controllers()).filter(
      ({ name, state }) => names.includes(name) && state === 'active',
    );
    if (active.length > 0)
      console.log(
        await this.switch(
          [],
          active.map(({ name }) => name),
        ),
      );
    for (const name of names) {
      await this.unload(name);
      console.log(`unloaded ${name}`);
    }
  }
}

export function insist<Answer extends Outcome>(answer: Answer): Answer {
  if (answer.ok) return answer;
  throw new Error(answer.message.split('\n').map(printable).join('\n'));
}
