import * as z from 'zod';
import { isByteArray, rangeOf, type Field, type Struct } from './struct.ts';

/** JSON has no NaN or infinity, so they travel as null. */
const float = z.preprocess(
  (value) => (typeof value === 'number' && !Number.isFinite(value) ? null : value),
  z.number().nullable(),
);

/** Validates JSON against a ROS type, as the topic table does: defaults filled in, unknown fields refused. */
export function schemaOf({ fields }: Struct): z.ZodObject {
  return z.strictObject(Object.fromEntries(fields.map((field) => [field.name, fieldSchema(field)])));
}

function fieldSchema(field: Field): z.ZodType {
  const [element, zero] = elementSchema(field);
  if (!field.array) return element.prefault(field.defaultValue ?? zero);

  const { length, max } = field.array;
  const list = length ? z.array(element).length(length) : z.array(element).max(max ?? Infinity);
  const schema: z.ZodType = isByteArray(field) ? z.preprocess(fromBase64, list) : list;
  return schema.prefault(() => field.defaultValue ?? Array.from({ length: length ?? 0 }, () => zero));
}

function elementSchema({ type, maxBytes = Infinity }: Field): [schema: z.ZodType, zero: unknown] {
  if (typeof type !== 'string') return [schemaOf(type), {}];
  if (type === 'bool') return [z.boolean(), false];
  if (type === 'float32' || type === 'float64') return [float, 0];
  if (type === 'string') {
    return [
      z.string().refine((text) => Buffer.byteLength(text) <= maxBytes, `is over ${maxBytes} bytes`),
      '',
    ];
  }
  const [min, max] = rangeOf(type);
  return [z.int().min(min).max(max), 0];
}

/** rosbridge clients send bytes as base64. */
function fromBase64(value: unknown): unknown {
  return typeof value === 'string' && /^[\w+/-]*={0,2}$/.test(value)
    ? [...Buffer.from(value, 'base64')]
    : value;
}
