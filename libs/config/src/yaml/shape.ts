import type * as z from 'zod';
import type { Path } from './tree.ts';

export type Schema = z.core.$ZodType;
export type Shape = z.core.$ZodTypes['_zod']['def'];

/** What a schema takes as input, below its defaults and transforms. */
export function shapeOf(schema: Schema): Shape {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return shapeOf(def.innerType);
  if (def.type === 'lazy') return shapeOf(def.getter());
  if (def.type !== 'pipe') return def;
  return shapeOf(shapeOf(def.in).type === 'transform' ? def.out : def.in);
}

/** The schema of a key or an index. Undefined if there is no such key, or the shape does not tell. */
export function childSchema(shape: Shape, key: PropertyKey): Schema | undefined {
  if (shape.type === 'array') return shape.element;
  if (shape.type === 'record') return shape.valueType;
  if (shape.type !== 'object') return undefined;
  if (Object.hasOwn(shape.shape, key)) return shape.shape[String(key)];
  return shape.catchall && shapeOf(shape.catchall).type !== 'never' ? shape.catchall : undefined;
}

export function shapeAt(schema: Schema | undefined, [key, ...rest]: Path): Shape | undefined {
  if (!schema) return undefined;
  return key === undefined ? shapeOf(schema) : shapeAt(childSchema(shapeOf(schema), key), rest);
}

/** The path of every key that a schema names. */
export function keysOf(schema: Schema, depth: number = 5): string[][] {
  const shape = shapeOf(schema);
  if (shape.type !== 'object' || depth === 0) return [];
  return Object.entries(shape.shape).flatMap(([key, child]) => [
    [key],
    ...keysOf(child, depth - 1).map((path) => [key, ...path]),
  ]);
}
