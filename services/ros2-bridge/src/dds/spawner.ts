import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '@swervebus/bus';
import { readText } from '@swervebus/config';
import { quote, Refusal, type ParameterValue } from '@swervebus/messages';
import * as z from 'zod';
import type { Values } from '../interfaces/struct.ts';

const MAX_CONTROLLERS = 256;
const MAX_FILES = 15;
const MAX_FILE_BYTES = 256 * 1024;

const names = z.array(z.string());
const KEYS = {
  type: z.string().max(200),
  params_file: z.union([z.string(), names.max(MAX_FILES)]),
  fallback_controllers: names,
};
type Key = keyof typeof KEYS;

/**
 * What ROS's spawner sets on the manager before it loads a controller: `<controller>.type`, `.params_file` and
 * `.fallback_controllers`. The bus has these as fields of the request that loads it.
 */
export class SpawnerParameters {
  readonly #configFolder: string | undefined;
  readonly #byController = new Map<string, Partial<Record<Key, string | string[]>>>();

  /** A file that is not where the spawner says, as in a container, is sought by its name in `configFolder`. */
  constructor(configFolder?: string) {
    this.#configFolder = configFolder;
  }

  get values(): [string, ParameterValue][] {
    return [...this.#byController].flatMap(([controller, keys]) =>
      Object.entries(keys).map(([key, value]): [string, ParameterValue] => [`${controller}.${key}`, value]),
    );
  }

  has(name: string): boolean {
    return split(name) !== undefined;
  }

  /** Returns the function that sets it, or why it cannot be set. */
  prepare(name: string, given: unknown): (() => void) | string {
    const [controller, key] = split(name) ?? [];
    if (!controller || !key)
      return `${quote(name)} cannot be set: only a controller's ${Object.keys(KEYS).join(', ')} can`;
    const { data: value } = KEYS[key].safeParse(given);
    if (value === undefined)
      return `${quote(name)} must be ${key === 'type' ? 'a string' : 'a list of strings'}`;
    if (this.#byController.size >= MAX_CONTROLLERS && !this.#byController.has(controller))
      return `${MAX_CONTROLLERS} controllers have parameters already`;
    return () => this.#byController.set(controller, { ...this.#byController.get(controller), [key]: value });
  }

  /** Throws a Refusal if a file cannot be read: the controller must not run with other limits than were asked for. */
  loadRequest(name: string): Values {
    const { type, params_file = [], fallback_controllers } = this.#byController.get(name) ?? {};
    const param_files = [params_file].flat().map((file) => ({ name: file, text: this.#read(file) }));
    if (fallback_controllers) {
      const text = JSON.stringify({ [`/**/${name}`]: { ros__parameters: { fallback_controllers } } });
      param_files.push({ name: `${name}.fallback_controllers`, text });
    }
    return { name, type, param_files };
  }

  #read(file: string): string {
    const places = [file, ...(this.#configFolder ? [join(this.#configFolder, basename(file))] : [])];
    try {
      const place = places.find((each) => statSync(each, { throwIfNoEntry: false })?.isFile());
      if (!place) throw new Error(`the bridge has no such file; put a copy beside swervebus's config file`);
      const { text } = readText(place, MAX_FILE_BYTES);
      // A ROS node chose this path, so refuse anything but a parameter file: other files must not leak onto the bus.
      if (!text.includes('ros__parameters')) throw new Error('it is not a ROS parameter file');
      return text;
    } catch (error) {
      throw new Refusal(`cannot use ${JSON.stringify(file)}: ${messageOf(error)}`, 'params_file');
    }
  }
}

function split(name: string): [controller: string, key: Key] | undefined {
  const [, controller, key] = /^(\w+)\.(\w+)$/.exec(name) ?? [];
  return controller && isKey(key) ? [controller, key] : undefined;
}

function isKey(key: string | undefined): key is Key {
  return key !== undefined && Object.hasOwn(KEYS, key);
}
