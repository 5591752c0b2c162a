import * as z from 'zod';
import { bigIntOf, isByteArray, rangeOf, type Field, type JsonForm, type Struct } from './struct.ts';

const BASE64 = /^[\w+/-]*={0,2}$/;

/** JSON has no NaN or infinity, so they travel as null, unless the sender spells an infinity out. */
const float = z.preprocess(
  (value) => (typeof value === 'number' && !Number.isFinite(value) ? null : value),
  z.union([z.number().nullable(), z.enum(['Infinity', '-Infinity'])]),
);

/** Validates JSON against a ROS type, as the topic table does: defaults filled in, unknown fields refused. */
export function schemaOf({ fields }: Struct, form: JsonForm = {}): z.ZodObject {
  return z.strictObject(Object.fromEntries(fields.map((field) => [field.name, fieldSchema(field, form)])));
}

function fieldSchema(field: Field, form: JsonForm): z.ZodType {
  const [element, zero] = elementSchema(field, form);
  if (!field.array) return element.prefault(field.defaultValue ?? zero);

  const { length, max } = field.array;
  const list = length ? z.array(element).length(length) : z.array(element).max(max ?? Infinity);
  const bytes = form.bytes === 'base64' ? asBase64(field, list) : z.preprocess(fromBase64, list);
  const schema: z.ZodType = isByteArray(field) ? bytes : list;
  return schema.prefault(() => field.defaultValue ?? Array.from({ length: length ?? 0 }, () => zero));
}

function elementSchema(
  { type, maxBytes = Infinity }: Field,
  form: JsonForm,
): [schema: z.ZodType, zero: unknown] {
  if (typeof type !== 'string') return [schemaOf(type, form), {}];
  if (type === 'bool') return [z.boolean(), false];
  if (type === 'float32' || type === 'float64') return [float, 0];
  if (type === 'string') {
    return [
      z.string().refine((text) => Buffer.byteLength(text) <= maxBytes, `is over ${maxBytes} bytes`),
      '',
    ];
  }
  const [min, max] = rangeOf(type);
  const integer = z.int().min(min).max(max);
  if (!type.endsWith('64')) return [integer, 0];
  const digits = z.string().refine((text) => bigIntOf(type, text) !== undefined, `does not fit ${type}`);
  return [z.union([integer, digits]), 0];
}

/** Takes bytes as text or as a list, and gives text. */
function asBase64({ array }: Field, list: z.ZodType): z.ZodType {
  const fits = (count: number): boolean =>
    count === (array?.length ?? count) && count <= (array?.max ?? count);
  const text = z
    .string()
    .regex(BASE64, 'is not base64')
    .refine((each) => fits(Buffer.byteLength(each, 'base64')), 'has the wrong number of bytes');
  const fromList = (value: unknown): unknown =>
    Array.isArray(value) && list.safeParse(value).success ? Buffer.from(value).toString('base64') : value;
  return z.preprocess(fromList, text);
}

/** rosbridge clients send bytes as base64. */
function fromBase64(value: unknown): unknown {
  return typeof value === 'string' && BASE64.test(value) ? [...Buffer.from(value, 'base64')] : value;
}
