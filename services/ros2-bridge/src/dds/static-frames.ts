import { Refusal, ros, validate } from '@swervebus/messages';

const MAX_FRAMES = 2000;

/** A latched topic keeps one message, so `tf_static` must carry the frames of every sender in each. */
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
