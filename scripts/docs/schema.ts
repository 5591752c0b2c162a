import * as z from 'zod';

export type Schema = z.core.JSONSchema.JSONSchema;

/** The JSON Schema of what a user may write. Draft 7 is the one that AsyncAPI builds on. */
export function inputSchema(schema: z.ZodType): Schema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override({ jsonSchema }) {
      // Zod bounds every integer by what a double can hold, which tells a reader nothing.
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  });
  return rest;
}

export function asSchema(value: Schema | boolean | readonly unknown[] | undefined): Schema | undefined {
  return typeof value === 'object' && !isList(value) ? value : undefined;
}

export function fieldsOf(schema: Schema): [string, Schema][] {
  return Object.entries(schema.properties ?? {}).map(([key, field]) => [key, asSchema(field) ?? {}]);
}

export function shapesOf(schema: Schema): Schema[] {
  return (schema.anyOf ?? schema.oneOf)?.flatMap(shapesOf) ?? [schema];
}

/** A type in a few words: `number 0…1`, `list of string`. */
export function describeType(schema: Schema): string {
  const shapes = shapesOf(schema);
  if (shapes.length > 1) return [...new Set(shapes.map(describeType))].join(' or ');
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (values) return values.map((value) => `\`${value}\``).join(', ');
  if (isList(schema.items)) return `list of ${schema.items.length}`;
  const inner = asSchema(schema.items) ?? asSchema(schema.additionalProperties);
  if (schema.type === 'array') return `list of ${describeType(inner ?? {})}`;
  if (inner && !schema.properties) return `map of ${describeType(inner)}`;
  return [[schema.type ?? 'any'].flat().join(' or '), rangeOf(schema)].filter(Boolean).join(' ');
}

export function markdownTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|').replaceAll('\n', ' ')).join(' | ')} |`;
  return [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

function rangeOf({ minimum, maximum, exclusiveMinimum, exclusiveMaximum }: Schema): string {
  if (minimum !== undefined && maximum !== undefined) return `${minimum}…${maximum}`;
  const bounds = { '≥': minimum, '>': exclusiveMinimum, '≤': maximum, '<': exclusiveMaximum };
  return Object.entries(bounds)
    .flatMap(([sign, bound]) => (bound === undefined ? [] : `${sign} ${bound}`))
    .join(', ');
}

function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}
