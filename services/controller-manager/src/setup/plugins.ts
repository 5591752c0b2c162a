import { accessSync, readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '@swervebus/bus';
import { FileError, type Problem } from '@swervebus/config';
import { editDistance, quote } from '@swervebus/messages';
import * as z from 'zod';
import type { ControllerType, ControllerTypes } from '../controller.ts';
import { UNSUPPORTED_PACKAGES } from '../controllers/index.ts';
import type { HardwareType, HardwareTypes } from '../hardware.ts';
import { standIn } from '../hardware/mock.ts';

const MODULE = /\.(mjs|js|ts)$/;
const MAX_SLIPS = 3;

type At = (message: string) => Problem;

/** `list` only checks that a module exists. It does not import the module, which might open a device. */
export type Loading = 'import' | 'list';

const UNREAD_CONTROLLER: ControllerType = {
  parameters: z.record(z.string(), z.unknown()),
  configure: () => ({ update() {} }),
};

interface PluginModule {
  readonly controller?: Partial<ControllerType>;
  readonly hardware?: Partial<HardwareType>;
}

/**
 * The types that a manager can load. Modules are imported once, at start, from paths in the files that it was
 * started with. A name that arrives over the bus is only ever looked up.
 */
export class Plugins {
  readonly controllers: Map<string, ControllerType>;
  readonly hardware: Map<string, HardwareType>;

  constructor(controllers: ControllerTypes, hardware: HardwareTypes) {
    this.controllers = new Map(Object.entries(controllers));
    this.hardware = new Map(Object.entries(hardware));
  }

  /** A type such as `./gripper.js` is a module beside the file that names it. Any other type is left alone. */
  async loadType(type: string, how: Loading, at: At): Promise<void> {
    if (!MODULE.test(type)) return;
    if (await this.#load(type, resolve(dirname(at('').file), type), how, at)) return;
    throw new FileError([
      at(`${quote(type)} exports neither "controller" nor "hardware" with a configure()`),
    ]);
  }

  /** `<folder>/my_robot/Gripper.js` becomes the type `my_robot/Gripper`, so ROS's files need no change. */
  async loadFolder(folder: string, how: Loading, at: At): Promise<void> {
    const root = resolve(dirname(at('').file), folder);
    let files: string[];
    try {
      files = readdirSync(root, { withFileTypes: true })
        .filter((entry) => entry.isDirectory() && entry.name !== 'node_modules')
        .flatMap(({ name }) => readdirSync(resolve(root, name)).map((file) => `${name}/${file}`));
    } catch (error) {
      throw new FileError([at(messageOf(error))]);
    }
    for (const file of files.filter((each) => MODULE.test(each) && !/\.(test|d)\./.test(each)))
      await this.#load(file.replace(MODULE, ''), resolve(root, file), how, at);
  }

  /** Whether a type belongs to a module that was only listed. */
  isUnread(type: ControllerType): boolean {
    return type === UNREAD_CONTROLLER;
  }

  async #load(type: string, path: string, how: Loading, at: At): Promise<boolean> {
    let module: PluginModule;
    try {
      if (how === 'list') {
        accessSync(path);
        this.controllers.set(type, UNREAD_CONTROLLER);
        this.hardware.set(type, standIn);
        return true;
      }
      module = await import(pathToFileURL(path).href);
    } catch (error) {
      throw new FileError([at(`cannot load ${path}: ${messageOf(error)}`)]);
    }
    const { controller, hardware } = module;
    if (controller?.configure) {
      const parameters = controller.parameters ?? z.record(z.string(), z.unknown());
      this.controllers.set(type, { parameters, configure: controller.configure.bind(controller) });
    }
    if (hardware?.configure)
      this.hardware.set(type, { ...hardware, configure: hardware.configure.bind(hardware) });
    return Boolean(controller?.configure ?? hardware?.configure);
  }
}

export function unknownType(kind: string, type: string, known: ReadonlyMap<string, unknown>): string {
  const quoted = type.length > 120 ? quote(type) : JSON.stringify(type);
  if (UNSUPPORTED_PACKAGES.includes(type.split('/')[0] ?? ''))
    return `the ${kind} type ${quoted} is not supported here`;
  if (MODULE.test(type))
    return `unknown ${kind} type ${quoted}; a module loads only if a file that the manager was started with names it`;
  const meant = misspelt(type, [...known.keys()]);
  const hint = meant ? `did you mean "${meant}"?` : `the known types are ${[...known.keys()].join(', ')}`;
  return `unknown ${kind} type ${quoted}; ${hint}`;
}

/** The known type that `type` is probably a typo for. Type names share most letters, so the match must be close. */
function misspelt(type: string, known: readonly string[]): string | undefined {
  const lettersOf = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');
  const classOf = (name: string): string => name.slice(name.lastIndexOf('/') + 1);
  const slipsTo = (other: string): number =>
    Math.min(editDistance(lettersOf(type), lettersOf(other)), type === classOf(other) ? 0 : Infinity);
  return known.filter((other) => slipsTo(other) <= MAX_SLIPS).toSorted((a, b) => slipsTo(a) - slipsTo(b))[0];
}
