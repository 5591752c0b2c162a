import type { Context } from '@swervebus/bus';
import type { Catalog } from '../catalog.ts';
import type { SampleAge } from './age.ts';
import type { RosNode } from './node.ts';

/** What the parts of the DDS side share. It lasts while this instance is the active one. */
export interface Side {
  readonly context: Context;
  readonly catalog: Catalog;
  readonly node: RosNode;
  readonly age: SampleAge;
  /** Runs when the bridge leaves ROS: at shutdown, or on becoming a standby. */
  readonly onLeave: (run: () => void) => void;
}
