import { Meta, type Topic } from '@swervebus/messages';
import * as z from 'zod';

type JsonSchema = z.core.JSONSchema._JSONSchema;

/** The part of JSON Schema that Foxglove and Lichtblick read: no unions, no null, no tuples, no nested arrays. */
export type PlainSchema =
  | { type: 'string' | 'number' | 'integer' | 'boolean' }
  | { type: 'array'; items: PlainSchema }
  | { type: 'object'; properties: Record<string, PlainSchema> };

/** A field that cannot be described is left out of the schema. It is still in the recorded messages. */
export function plainSchemaOf(topic: Topic): PlainSchema {
  const schemas = [topic.schema, z.object({ meta: Meta })];
  const anyOf = schemas.map((schema) => z.toJSONSchema(schema, { unrepresentable: 'any' }));
  return simplify({ anyOf }) ?? { type: 'object', properties: {} };
}

function simplify(schema: JsonSchema | undefined): PlainSchema | undefined {
  if (typeof schema !== 'object') return undefined;
  const alternatives = schema.anyOf ?? schema.oneOf;
  if (alternatives) return merge(alternatives);
  switch (schema.type) {
    case 'string':
    case 'number':
    case 'integer':
    case 'boolean':
      return { type: schema.type };
    case 'array': {
      const items = merge(schema.prefixItems ?? [schema.items ?? []].flat());
      return items && items.type !== 'array' ? { type: 'array', items } : undefined;
    }
    case 'object': {
      const fields = Object.entries(schema.properties ?? {}).flatMap(([name, field]) => {
        const plain = simplify(field);
        return plain ? [[name, plain] as const] : [];
      });
      return { type: 'object', properties: Object.fromEntries(fields) };
    }
    default:
      return undefined;
  }
}

/**
 * Alternatives that are objects merge into one object with all their fields. Otherwise the first alternative is used.
 */
function merge(alternatives: readonly JsonSchema[]): PlainSchema | undefined {
  const plain = alternatives.flatMap((alternative) => simplify(alternative) ?? []);
  if (plain[0]?.type !== 'object') return plain[0];
  const fields = plain.flatMap((each) => (each.type === 'object' ? Object.entries(each.properties) : []));
  return { type: 'object', properties: Object.fromEntries(fields) };
}
