import type { MessageDefinition } from '@foxglove/message-definition';
import { ros2humble, ros2jazzy } from '@foxglove/rosmsg-msgs-common';
import { InputError, type RosConfig } from '@swervebus/config';
import { didYouMean } from '@swervebus/messages';
import { definitionsOf } from './definitions.ts';
import { fieldOf, parseMsg, type Declaration } from './msg-text.ts';
import { findMsgFiles } from './packages.ts';
import { fullName, isPrimitive, type Struct } from './struct.ts';

/** Fields that the common definitions call uint8 and ROS calls byte. The two hash differently. */
const BYTE_FIELDS = new Set([
  'diagnostic_msgs/DiagnosticStatus.level',
  'rcl_interfaces/ParameterValue.byte_array_value',
  'std_msgs/Byte.data',
  'std_msgs/ByteMultiArray.data',
]);

/** The ROS types of one distro. A team's own files overrule those that are built in. */
export class Registry {
  readonly #sources = new Map<string, () => Declaration>();
  readonly #structs = new Map<string, Struct>();

  constructor(distro: RosConfig['distro'], msgPaths: readonly string[] = []) {
    const common: Record<string, MessageDefinition> = distro === 'humble' ? ros2humble : ros2jazzy;
    for (const [name, { definitions }] of Object.entries(common)) {
      this.#sources.set(fullName(name), () =>
        definitions
          .filter(({ isConstant }) => !isConstant)
          .map((field) => (BYTE_FIELDS.has(`${name}.${field.name}`) ? { ...field, type: 'byte' } : field))
          .map((field) => fieldOf(field, packageOf(name))),
      );
    }
    for (const [name, fields] of Object.entries(definitionsOf(distro))) {
      this.#sources.set(name, () => parseMsg(fields.join('\n'), packageOf(name), name));
    }
    for (const [name, read] of findMsgFiles(msgPaths)) this.#sources.set(name, read);
  }

  has(type: string): boolean {
    return this.#sources.has(fullName(type));
  }

  /** Throws an InputError if the type, or one that it refers to, is unknown. */
  get(type: string): Struct {
    return this.#resolve(fullName(type), []);
  }

  #resolve(name: string, users: readonly string[]): Struct {
    const known = this.#structs.get(name);
    if (known) return known;
    if (users.includes(name)) throw new InputError(`the ROS type ${name} contains itself`);
    const read = this.#sources.get(name);
    if (!read) {
      const hint = didYouMean(name, [...this.#sources.keys()]) || '; name its package in ros.msg_paths';
      throw new InputError(`unknown ROS type ${name}${users[0] ? ` in ${users[0]}` : ''}${hint}`);
    }
    const fields = read().map((field) => ({
      ...field,
      type: isPrimitive(field.type) ? field.type : this.#resolve(field.type, [name, ...users]),
    }));
    const struct = { name, fields };
    this.#structs.set(name, struct);
    return struct;
  }
}

function packageOf(type: string): string {
  return type.slice(0, type.indexOf('/'));
}
