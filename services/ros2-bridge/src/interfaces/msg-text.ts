import type { MessageDefinitionField } from '@foxglove/message-definition';
import { parse } from '@foxglove/rosmsg';
import { messageOf } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { fullName, isPrimitive, referencesOf, type Field, type Struct } from './struct.ts';

/** Fields whose types are still names. */
export type Declaration = readonly Field<string>[];

/** The parser turns these ROS 2 types into the primitives that they were in ROS 1. */
const RESTORED: Readonly<Record<string, string>> = {
  time: 'builtin_interfaces/msg/Time',
  duration: 'builtin_interfaces/msg/Duration',
  Header: 'std_msgs/msg/Header',
};

/** Reads the text of a .msg file of this package. `place` names it in errors. */
export function parseMsg(text: string, packageName: string, place: string): Declaration {
  const fields: Field<string>[] = [];
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    try {
      const [parsed] = parse(line.trim(), { ros2: true, skipTypeFixup: true })[0]?.definitions ?? [];
      if (!parsed || parsed.isConstant) continue;
      if (parsed.type === 'wstring') throw new Error('wstring is not supported');
      if (fields.some(({ name }) => name === parsed.name))
        throw new Error(`${parsed.name} is declared twice`);
      // The parser reads byte as uint8, which hashes differently.
      fields.push(fieldOf(/^\s*byte\b/.test(line) ? { ...parsed, type: 'byte' } : parsed, packageName));
    } catch (error) {
      throw new InputError(`${place}:${index + 1}: ${messageOf(error).slice(0, 200)}`);
    }
  }
  return fields;
}

export function fieldOf(field: MessageDefinitionField, packageName: string): Field<string> {
  const { name, type, isArray, arrayLength, arrayUpperBound, upperBound, defaultValue } = field;
  const qualified = isPrimitive(type) || type.includes('/') ? type : `${packageName}/${type}`;
  return {
    name,
    type: Object.hasOwn(RESTORED, type) ? (RESTORED[type] ?? type) : fullName(qualified),
    array: isArray ? { length: arrayLength, max: arrayUpperBound } : undefined,
    maxBytes: upperBound,
    defaultValue: Array.isArray(defaultValue) ? defaultValue.map(jsonValue) : jsonValue(defaultValue),
  };
}

/** A type and all that it refers to as one text, the way that rosapi and bag files give it. */
export function fullText(struct: Struct): string {
  const others = [...referencesOf(struct).values()].map((each) => `MSG: ${shortName(each)}\n${textOf(each)}`);
  return [textOf(struct), ...others].join(`${'='.repeat(80)}\n`);
}

function textOf({ fields }: Struct): string {
  return fields
    .map(({ name, type, array, maxBytes }) => {
      const base = typeof type === 'string' ? type + (maxBytes ? `<=${maxBytes}` : '') : shortName(type);
      const size = array?.max ? `<=${array.max}` : (array?.length ?? '');
      return `${base}${array ? `[${size}]` : ''} ${name}\n`;
    })
    .join('');
}

function shortName({ name }: Struct): string {
  return name.replace('/msg/', '/');
}

function jsonValue(value: unknown): unknown {
  return typeof value === 'bigint' ? Number(value) : value;
}
