import { messageOf, type Context } from '@swervebus/bus';
import { Refusal, type Kind } from '@swervebus/messages';
import type { BusBudget } from '../bulk/budget.ts';
import type { Bulk } from '../bulk/index.ts';
import type { Lane } from '../bulk/pacer.ts';
import type { Catalog } from '../catalog.ts';
import type { SampleAge } from './age.ts';
import type { RosNode } from './node.ts';
import type { Peers } from './peers.ts';
import type { TopicTypes } from './topic-types.ts';

/** What the parts of the DDS side share. It lasts while this instance is the active one. */
export interface Side extends Bulk {
  readonly context: Context;
  readonly catalog: Catalog;
  readonly node: RosNode;
  readonly peers: Peers;
  readonly types: TopicTypes;
  readonly age: SampleAge;
  readonly budget: BusBudget;
  /** Runs when the bridge leaves ROS: at shutdown, or on becoming a standby. */
  readonly onLeave: (run: () => void) => void;
}

/** A lane that lasts as long as the side, and reports on `errors` under this name. */
export function laneOf(
  { context, pacer, onLeave }: Side,
  name: string,
  kind: Kind,
  budget?: BusBudget,
): Lane {
  const lane = pacer.lane({
    kind,
    budget,
    turn: (run) => context.turn(run),
    fail: (error) => context.refuse(name, error instanceof Refusal ? error : new Refusal(messageOf(error))),
  });
  onLeave(() => lane.clear());
  return lane;
}
