import type { RosConfig } from '@swervebus/config';
import type { Catalog } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Struct } from '../interfaces/struct.ts';
import { typeHash } from '../interfaces/type-hash.ts';
import type { Endpoint, Participant, Qos, Sample, Writer } from './participant.ts';

export const STREAM: Qos = { reliable: true, latched: false, depth: 100 };
export const LATCHED: Qos = { reliable: true, latched: true, depth: 1 };

/** The DDS names of a ROS topic and of a service's two halves. */
export const ddsName = {
  topic: (rosName: string): string => `rt${rosName}`,
  request: (rosName: string): string => `rq${rosName}Request`,
  reply: (rosName: string): string => `rr${rosName}Reply`,
  /** `geometry_msgs/msg/Twist` is `geometry_msgs::msg::dds_::Twist_`. */
  type: ({ name }: Struct): string => `${name.replace(/\/(\w+)$/, '/dds_/$1').replaceAll('/', '::')}_`,
};

/** Makes a participant a ROS node: it tells the graph which readers and writers are its own. */
export class RosNode {
  readonly #participant: Participant;
  readonly #config: RosConfig;
  readonly #catalog: Catalog;
  readonly #graphType: Struct;
  readonly #graph: Writer;
  readonly #readers: Buffer[] = [];
  readonly #writers: Buffer[] = [];

  constructor(participant: Participant, config: RosConfig, catalog: Catalog) {
    this.#participant = participant;
    this.#config = config;
    this.#catalog = catalog;
    this.#graphType = catalog.registry.get('rmw_dds_common/msg/ParticipantEntitiesInfo');
    this.#graph = participant.writer(this.#endpoint('ros_discovery_info', this.#graphType, LATCHED));
  }

  writer(topic: string, type: Struct, qos: Qos): Writer {
    const writer = this.#participant.writer(this.#endpoint(topic, type, qos));
    this.#writers.push(writer.guid);
    return writer;
  }

  reader(topic: string, type: Struct, qos: Qos, receive: (sample: Sample) => void): void {
    this.#readers.push(this.#participant.reader(this.#endpoint(topic, type, qos), receive));
  }

  /** Call it after adding readers or writers. */
  announce(): void {
    // Humble pads a GUID with zeros to 24 bytes.
    const size = this.#config.distro === 'humble' ? 24 : 16;
    const gid = (guid: Buffer): object => ({ data: [...Buffer.concat([guid], size)] });
    const node = {
      node_namespace: this.#catalog.namespace,
      node_name: this.#config.node_name,
      reader_gid_seq: this.#readers.map(gid),
      writer_gid_seq: this.#writers.map(gid),
    };
    this.#graph.write(
      writeCdr(this.#graphType, { gid: gid(this.#participant.guid), node_entities_info_seq: [node] }),
    );
  }

  #endpoint(topic: string, type: Struct, qos: Qos): Endpoint {
    const userData = this.#config.distro === 'humble' ? '' : `typehash=${typeHash(type)};`;
    return { ...qos, topic, type: ddsName.type(type), userData };
  }
}
