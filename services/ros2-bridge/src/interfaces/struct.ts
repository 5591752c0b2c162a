/** The size in CDR, and the id in a type description, of each primitive that a .msg file can name. */
export const PRIMITIVES = {
  int8: { bytes: 1, id: 2 },
  uint8: { bytes: 1, id: 3 },
  int16: { bytes: 2, id: 4 },
  uint16: { bytes: 2, id: 5 },
  int32: { bytes: 4, id: 6 },
  uint32: { bytes: 4, id: 7 },
  int64: { bytes: 8, id: 8 },
  uint64: { bytes: 8, id: 9 },
  float32: { bytes: 4, id: 10 },
  float64: { bytes: 8, id: 11 },
  bool: { bytes: 1, id: 15 },
  byte: { bytes: 1, id: 16 },
  /** An empty string is still its length field. */
  string: { bytes: 4, id: 17 },
} as const;

export type Primitive = keyof typeof PRIMITIVES;

export interface Field<Type = Primitive | Struct> {
  readonly name: string;
  readonly type: Type;
  /** `length` makes a fixed array and `max` a bounded sequence. With neither, it is unbounded. */
  readonly array?: { readonly length?: number; readonly max?: number };
  /** The bound of a string, in bytes. */
  readonly maxBytes?: number;
  readonly defaultValue?: unknown;
}

/** A ROS message type with everything that it refers to. */
export interface Struct {
  /** `geometry_msgs/msg/Twist`, or `std_srvs/srv/Empty_Request`. */
  readonly name: string;
  readonly fields: readonly Field[];
}

/** How JSON carries what it has no type for. */
export interface JsonForm {
  readonly bytes?: 'array' | 'base64';
  /** ±infinity is text. Otherwise it becomes null, as NaN always does. */
  readonly keep_infinity?: boolean;
}

export type Values = Record<string, unknown>;

export function isPrimitive(type: string): type is Primitive {
  return Object.hasOwn(PRIMITIVES, type);
}

export function isValues(value: unknown): value is Values {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isByteArray({ type, array }: Field): boolean {
  return array !== undefined && (type === 'uint8' || type === 'byte');
}

/** The least and greatest value of an integer type. */
export function rangeOf(type: Primitive): readonly [number, number] {
  const count = 2 ** (8 * PRIMITIVES[type].bytes);
  return type.startsWith('int') ? [-count / 2, count / 2 - 1] : [0, count - 1];
}

/**
 * A 64-bit integer too large for a JavaScript number is sent as a string of digits. Undefined if invalid or out of
 * range.
 */
export function bigIntOf(type: Primitive, digits: string): bigint | undefined {
  if (PRIMITIVES[type].bytes !== 8 || !/^-?\d{1,20}$/.test(digits)) return undefined;
  const value = BigInt(digits);
  const wrapped = type === 'int64' ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value);
  return wrapped === value ? value : undefined;
}

/** The types that a struct refers to at any depth, by name. */
export function referencesOf(struct: Struct, found = new Map<string, Struct>()): Map<string, Struct> {
  for (const { type } of struct.fields) {
    if (typeof type !== 'string' && !found.has(type.name)) referencesOf(type, found.set(type.name, type));
  }
  return found;
}

/** `pkg/Name` and `pkg/msg/Name` are one type; this gives the second. */
export function fullName(type: string): string {
  return type.replace(/^([^/]+)\/([^/]+)$/, '$1/msg/$2');
}
