import { rosTypeOf } from './names.ts';
import type { Peers } from './peers.ts';

/** Makes readers or writers of one type, and returns the function that closes them. */
type Opener = (type: string) => () => void;

interface Followed {
  readonly choices: readonly string[];
  readonly openers: Opener[];
  /** The closers of each type that is in use. */
  readonly open: Map<string, (() => void)[]>;
}

/**
 * For a topic with several possible types, such as `cmd_vel`, opens only the types that ROS nodes use on it. Unused
 * types are closed, because `ros2 topic echo` refuses a topic that has two.
 */
export class TopicTypes {
  readonly #peers: Peers;
  readonly #followed = new Map<string, Followed>();

  constructor(peers: Peers) {
    this.#peers = peers;
    peers.watch(({ topic }) => this.#review(topic));
  }

  /** Uses the first choice until a node shows another type. When all nodes have gone, their last type stays. */
  follow(topic: string, choices: readonly [string, ...string[]], opener: Opener): void {
    const followed: Followed = this.#followed.get(topic) ?? {
      choices,
      openers: [],
      open: new Map([[choices[0], []]]),
    };
    this.#followed.set(topic, followed);
    this.#review(topic);
    followed.openers.push(opener);
    for (const [type, closers] of followed.open) closers.push(opener(type));
  }

  #review(topic: string): void {
    const followed = this.#followed.get(topic);
    if (!followed) return;
    const { choices, openers, open } = followed;
    const used = this.#peers.on(topic).map(({ type }) => rosTypeOf(type));
    const wanted = choices.filter((type) => used.includes(type));
    if (wanted.length === 0) return;
    for (const [type, closers] of open) {
      if (wanted.includes(type)) continue;
      for (const close of closers) close();
      open.delete(type);
    }
    for (const type of wanted)
      if (!open.has(type))
        open.set(
          type,
          openers.map((opener) => opener(type)),
        );
  }
}
