import { allTopics, Meta, type Topic } from '@swervebus/messages';
import { inputSchema, shapesOf, type Schema } from './schema.ts';

const PLACEHOLDER = /\{(\w+)(\.\.\.)?\}/g;
const MQTT_BINDING = '0.2.0';

/** The topic table as an AsyncAPI 3.0 document, seen from a program that joins the bus. */
export function asyncApi(version: string): object {
  const ids = new Set(allTopics.map(idOf));
  if (ids.size < allTopics.length) throw new Error('two topics have the same AsyncAPI id');
  const byId = (entry: (topic: Topic, id: string) => object): Record<string, object> =>
    Object.fromEntries(allTopics.map((topic) => [idOf(topic), entry(topic, idOf(topic))]));

  return {
    asyncapi: '3.0.0',
    info: {
      title: 'swervebus',
      version,
      description: 'The topics of the drive stack. Generated from the topic table.',
      license: { name: 'MIT' },
    },
    defaultContentType: 'application/json',
    servers: { rover: { host: '127.0.0.1:1883', protocol: 'mqtt', protocolVersion: '3.1.1' } },
    channels: byId(channel),
    operations: Object.fromEntries(allTopics.flatMap(operations)),
    components: {
      messages: byId((topic, id) => ({ name: id, summary: topic.description, payload: payloadOf(topic) })),
      schemas: { Meta: inputSchema(Meta) },
    },
  };
}

function idOf({ pattern }: Topic): string {
  return pattern.replace(PLACEHOLDER, '$1').replaceAll('/', '.');
}

function channel(topic: Topic, id: string): object {
  const parameters = [...topic.pattern.matchAll(PLACEHOLDER)].map(([, name, many]) => [
    name,
    { description: many ? 'One or more levels.' : 'One level.' },
  ]);
  return {
    address: `{namespace}/${topic.pattern.replace(PLACEHOLDER, '{$1}')}`,
    description: topic.description,
    parameters: {
      namespace: { description: "The rover's namespace.", default: 'rover' },
      ...Object.fromEntries(parameters),
    },
    messages: { [id]: { $ref: `#/components/messages/${id}` } },
    'x-kind': topic.kind,
    'x-writers': topic.writers,
    'x-ros-type': topic.rosType,
    'x-rate-hz': topic.rateHz,
    'x-max-bytes': topic.maxBytes,
  };
}

function operations(topic: Topic): [string, object][] {
  const id = idOf(topic);
  const { qos, retain } = topic;
  return (['send', 'receive'] as const).map((action) => [
    `${action}.${id}`,
    {
      action,
      channel: { $ref: `#/channels/${id}` },
      ...(action === 'send' && { bindings: { mqtt: { qos, retain, bindingVersion: MQTT_BINDING } } }),
    },
  ]);
}

/** Each shape of a payload may also carry `meta`. */
function payloadOf(topic: Topic): Schema {
  const shapes = shapesOf(inputSchema(topic.schema)).map((shape) => ({
    ...shape,
    properties: { ...shape.properties, meta: { $ref: '#/components/schemas/Meta' } },
  }));
  return shapes.length > 1 ? { anyOf: shapes } : { ...shapes[0] };
}
