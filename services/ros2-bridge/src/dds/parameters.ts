import { quote, validate, type ParameterValue } from '@swervebus/messages';
import * as z from 'zod';
import type { Values } from '../interfaces/struct.ts';
import type { RosService } from './services.ts';

/** The field of rcl_interfaces/ParameterValue that holds each type, by the type's number. 0 is "not set". */
const FIELDS = [
  '',
  'bool_value',
  'integer_value',
  'double_value',
  'string_value',
  'byte_array_value',
  'bool_array_value',
  'integer_array_value',
  'double_array_value',
  'string_array_value',
] as const;
const MAX_REQUEST_BYTES = 16 * 1024;

const Names = z.object({ names: z.array(z.string()) });
const Listing = z.object({ prefixes: z.array(z.string()), depth: z.coerce.number() });
const Setting = z.object({
  parameters: z.array(z.object({ name: z.string(), value: z.looseObject({ type: z.int() }) })),
});

/** The parameters of one node. */
export interface ParameterStore {
  read(): Promise<ReadonlyMap<string, ParameterValue>>;
  isWritable(name: string): boolean;
  /** Returns the function that sets it, or why it cannot be set. */
  prepare(name: string, value: unknown): (() => void) | string;
}

/** The six services with which ROS reads and sets a node's parameters. Its clients wait until all are there. */
export function parameterServices(node: string, busName: string, store: ParameterStore): RosService[] {
  const service = (name: string, type: string, answer: RosService['answer']): RosService => ({
    busName,
    rosName: `${node}/${name}`,
    type: `rcl_interfaces/srv/${type}`,
    maxBytes: MAX_REQUEST_BYTES,
    harmless: !name.startsWith('set_'),
    answer,
  });
  const lookUp = async (ask: Values): Promise<{ name: string; value: Values }[]> => {
    const all = await store.read();
    return validate(Names, ask).names.map((name) => ({ name, value: toRos(all.get(name)) }));
  };
  const prepare = (ask: Values): ((() => void) | string)[] =>
    validate(Setting, ask).parameters.map(({ name, value }) =>
      store.prepare(name, value[FIELDS[value.type] ?? '']),
    );

  return [
    service('get_parameters', 'GetParameters', async (ask) => ({
      values: (await lookUp(ask)).map(({ value }) => value),
    })),
    service('get_parameter_types', 'GetParameterTypes', async (ask) => ({
      types: (await lookUp(ask)).map(({ value }) => value.type),
    })),
    service('describe_parameters', 'DescribeParameters', async (ask) => ({
      descriptors: (await lookUp(ask)).map(({ name, value }) => ({
        name,
        type: value.type,
        read_only: !store.isWritable(name),
      })),
    })),
    service('list_parameters', 'ListParameters', async (ask) => ({
      result: list([...(await store.read()).keys()], validate(Listing, ask)),
    })),
    service('set_parameters', 'SetParameters', (ask) => ({
      results: prepare(ask).map((one) => commit([one])),
    })),
    service('set_parameters_atomically', 'SetParametersAtomically', (ask) => ({
      result: commit(prepare(ask)),
    })),
  ];
}

/** Parameters that only a file can change. */
export function readOnlyStore(values: Record<string, ParameterValue>, file: string): ParameterStore {
  return {
    read: () => Promise.resolve(new Map(Object.entries(values))),
    isWritable: () => false,
    prepare: (name) => `${quote(name)} cannot be set from ROS: change it in ${file}, and restart`,
  };
}

function commit(changes: readonly ((() => void) | string)[]): { successful: boolean; reason: string } {
  const reason = changes.find((change) => typeof change === 'string');
  if (reason === undefined) for (const change of changes) if (typeof change !== 'string') change();
  return { successful: reason === undefined, reason: reason ?? '' };
}

/** `depth` counts the levels of a name, below its prefix if there is one. 0 is any. */
function list(all: readonly string[], { prefixes, depth }: z.output<typeof Listing>): Values {
  const isShallow = (rest: string): boolean => depth === 0 || rest.split('.').length <= depth;
  const isBelow = (name: string, prefix: string): boolean =>
    name === prefix || (name.startsWith(`${prefix}.`) && isShallow(name.slice(prefix.length + 1)));
  const names = all
    .filter((name) =>
      prefixes.length > 0 ? prefixes.some((prefix) => isBelow(name, prefix)) : isShallow(name),
    )
    .toSorted();
  const parents = names
    .filter((name) => name.includes('.'))
    .map((name) => name.slice(0, name.lastIndexOf('.')));
  return { names, prefixes: [...new Set(parents)] };
}

/** JSON does not tell 1.0 from 1, so a whole number is an integer. */
function toRos(value: ParameterValue | undefined): Values {
  if (value === undefined) return { type: 0 };
  const items: readonly unknown[] = Array.isArray(value) ? value : [value];
  const number = items.every(Number.isSafeInteger) ? 'integer' : 'double';
  const base = typeof items[0] === 'number' ? number : typeof items[0] === 'boolean' ? 'bool' : 'string';
  const field = Array.isArray(value) ? (`${base}_array_value` as const) : (`${base}_value` as const);
  return { type: FIELDS.indexOf(field), [field]: value };
}
