import { createHash } from 'node:crypto';
import { PRIMITIVES, referencesOf, type Field, type Struct } from './struct.ts';

// The ids of type_description_interfaces/msg/FieldType.
const NESTED = 1;
const BOUNDED_STRING = 21;
const ARRAY = 48;
const BOUNDED_SEQUENCE = 96;
const SEQUENCE = 144;

/** What rosidl gives a message that has no fields. */
const FILLER: Field = { name: 'structure_needs_at_least_one_member', type: 'uint8' };

const hashes = new WeakMap<Struct, string>();

/** The hash that ROS 2 advertises from Iron on: SHA-256 of the type's description, as Python writes JSON. */
export function typeHash(struct: Struct): string {
  const hash = hashes.get(struct) ?? hashOf(struct);
  hashes.set(struct, hash);
  return hash;
}

function hashOf(struct: Struct): string {
  const references = [...referencesOf(struct).values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  const description = {
    type_description: describe(struct),
    referenced_type_descriptions: references.map(describe),
  };
  // No name holds a comma or a colon.
  const text = JSON.stringify(description).replace(/[,:]/g, '$& ');
  return `RIHS01_${createHash('sha256').update(text).digest('hex')}`;
}

function describe({ name, fields }: Struct): object {
  return {
    type_name: name,
    fields: (fields.length > 0 ? fields : [FILLER]).map((field) => ({
      name: field.name,
      type: {
        type_id: baseId(field) + arrayOffset(field),
        capacity: field.array?.length ?? field.array?.max ?? 0,
        string_capacity: field.maxBytes ?? 0,
        nested_type_name: typeof field.type === 'string' ? '' : field.type.name,
      },
    })),
  };
}

function baseId({ type, maxBytes }: Field): number {
  if (typeof type !== 'string') return NESTED;
  return maxBytes ? BOUNDED_STRING : PRIMITIVES[type].id;
}

function arrayOffset({ array }: Field): number {
  if (!array) return 0;
  if (array.length) return ARRAY;
  return array.max ? BOUNDED_SEQUENCE : SEQUENCE;
}
