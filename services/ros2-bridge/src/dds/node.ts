import type { Struct } from '../interfaces/struct.ts';
import type { Intake, Qos, Sample, Writer } from './participant.ts';

export const STREAM: Qos = { reliable: true, latched: false, depth: 100 };
export const LATCHED: Qos = { reliable: true, latched: true, depth: 1 };

/** A reader or writer of one of the bridge's nodes. */
export interface Port {
  /** The type definition that the ROS nodes on this topic use. With `guid`, the one that this endpoint's node uses. */
  type(guid?: string): Struct;
  close(): void;
}

export type Outlet = Port & Pick<Writer, 'write' | 'reaches'>;

/** A ROS node: a name under which the graph lists readers and writers. Topics go by DDS names, types by ROS's. */
export interface RosNode {
  writer(topic: string, type: string, qos: Qos): Outlet;
  reader(topic: string, type: string, qos: Qos & Intake, receive: (sample: Sample) => void): Port;
  /** Removes the node and all its endpoints from the graph. */
  close(): void;
}
