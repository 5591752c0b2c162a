import { Refusal, ros, topics, validate } from '@swervebus/messages';
import type { Side } from './side.ts';

const MAX_FRAMES = 2000;

/** A latched topic keeps only one message, so every `tf_static` message must carry the frames of all senders. */
export class StaticFrames {
  readonly #byChild = new Map<string, ros.TransformStamped>();

  get message(): { transforms: ros.TransformStamped[] } {
    return { transforms: [...this.#byChild.values()] };
  }

  /** A frame replaces the one with the same child. */
  add(message: unknown): void {
    for (const frame of validate(ros.TFMessage, message).transforms) {
      const known = this.#byChild.has(frame.child_frame_id);
      if (!known && this.#byChild.size >= MAX_FRAMES) throw new Refusal(`over ${MAX_FRAMES} static frames`);
      this.#byChild.set(frame.child_frame_id, frame);
    }
  }
}

/** Keeps the bus's one retained `tf_static` whole, whichever side adds to it. */
export function mergeStaticFrames({ context, onLeave }: Side): (message: unknown) => unknown {
  const frames = new StaticFrames();
  let hasRosFrames = false;
  const onBehalfOf = 'static-frames';
  const cancel = context.on(topics.tfStatic, (message, { own }) => {
    if (own) return;
    frames.add(message);
    const incomplete = frames.message.transforms.length > message.transforms.length;
    if (hasRosFrames && incomplete) context.publish(topics.tfStatic, frames.message, { onBehalfOf });
  });
  onLeave(cancel);
  return (message) => {
    hasRosFrames = true;
    frames.add(message);
    return frames.message;
  };
}
