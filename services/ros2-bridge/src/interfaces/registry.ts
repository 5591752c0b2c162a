import type { MessageDefinition } from '@foxglove/message-definition';
import { ros2humble, ros2jazzy } from '@foxglove/rosmsg-msgs-common';
import { InputError } from '@swervebus/config';
import { didYouMean } from '@swervebus/messages';
import { definitionsOf } from './definitions.ts';
import { LAYOUTS, type Layout } from './layout.ts';
import { fieldOf, parseMsg, type Declaration } from './msg-text.ts';
import { findMsgFiles } from './packages.ts';
import { fullName, isPrimitive, type Struct } from './struct.ts';
import { typeHash } from './type-hash.ts';

/** Fields that the common definitions call uint8 and ROS calls byte. The two hash differently. */
const BYTE_FIELDS = new Set([
  'diagnostic_msgs/DiagnosticStatus.level',
  'rcl_interfaces/ParameterValue.byte_array_value',
  'std_msgs/Byte.data',
  'std_msgs/ByteMultiArray.data',
]);

type Sources = Map<string, () => Declaration>;

/** Most types are the same in every layout, and parsing one takes milliseconds. */
const parsed = new Map<string, Declaration>();

/** The ROS types of one layout. A team's own files overrule those that are built in. */
export class Registry {
  readonly layout: Layout;
  readonly #files: Sources;
  readonly #sources: Sources;
  readonly #structs = new Map<string, Struct>();
  readonly #variants = new Map<string, Struct[]>();
  readonly #others = new Map<Layout, Registry>();

  constructor(layout: Layout, msgPaths: readonly string[] | Sources = []) {
    this.layout = layout;
    this.#files = msgPaths instanceof Map ? msgPaths : findMsgFiles(msgPaths);
    this.#sources = new Map([...builtIn(layout), ...this.#files]);
    this.#others.set(layout, this);
  }

  /** The same files over another layout. */
  as(layout: Layout): Registry {
    const other = this.#others.get(layout) ?? new Registry(layout, this.#files);
    this.#others.set(layout, other);
    return other;
  }

  /** Each different definition that a type has in any layout, starting with this layout's. */
  variants(type: string): readonly Struct[] {
    let variants = this.#variants.get(type);
    if (variants) return variants;
    const all = [this, ...LAYOUTS.toReversed().map((layout) => this.as(layout))]
      .filter((registry) => registry.#canResolve(fullName(type)))
      .map((registry) => registry.get(type));
    variants = all.filter(
      (one, index) => index === all.findIndex((each) => typeHash(each) === typeHash(one)),
    );
    this.#variants.set(type, variants);
    return variants;
  }

  has(type: string): boolean {
    return this.#sources.has(fullName(type));
  }

  /** Throws an InputError if the type, or one that it refers to, is unknown. */
  get(type: string): Struct {
    return this.#resolve(fullName(type), []);
  }

  #canResolve(name: string): boolean {
    try {
      return this.has(name) && Boolean(this.#resolve(name, []));
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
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

function builtIn(layout: Layout): Sources {
  const sources: Sources = new Map();
  const common: Record<string, MessageDefinition> = layout === 'humble' ? ros2humble : ros2jazzy;
  for (const [name, { definitions }] of Object.entries(common)) {
    sources.set(fullName(name), () =>
      definitions
        .filter(({ isConstant }) => !isConstant)
        .map((field) => (BYTE_FIELDS.has(`${name}.${field.name}`) ? { ...field, type: 'byte' } : field))
        .map((field) => fieldOf(field, packageOf(name))),
    );
  }
  for (const [name, fields] of Object.entries(definitionsOf(layout))) {
    sources.set(name, () => {
      const key = [name, ...fields].join();
      const declaration = parsed.get(key) ?? parseMsg(fields.join('\n'), packageOf(name), name);
      parsed.set(key, declaration);
      return declaration;
    });
  }
  return sources;
}

function packageOf(type: string): string {
  return type.slice(0, type.indexOf('/'));
}
