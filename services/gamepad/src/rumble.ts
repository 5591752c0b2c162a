import { messageOf, type Context } from '@swervebus/bus';
import { Refusal, topics } from '@swervebus/messages';
import type { Pad } from './pad.ts';

const TYPE_RUMBLE = 1;
/** As long as joy_node rumbles. */
const DURATION_MS = 1000;
/** Bluetooth pads drop the link when they are written to faster. */
const PAUSE_MS = 50;

/** Serves `joy/set_feedback`. Of the requests that come while one is being written, the newest counts. */
export function serveRumble(
  context: Context<typeof topics.joyFeedback, never>,
  pad: () => Pad | undefined,
): void {
  let wanted: number | undefined;
  let busy = false;

  const write = (): void => {
    // With no pad there is nothing to refuse: another instance may have one.
    const written = wanted === undefined ? undefined : pad()?.rumble(wanted, DURATION_MS);
    wanted = undefined;
    busy = written !== undefined;
    void written
      ?.catch((error: unknown) => {
        const refusal = new Refusal(`the pad cannot rumble: ${messageOf(error)}`);
        context.turn(() => context.refuse(topics.joyFeedback.name, refusal));
      })
      .then(() => context.after(PAUSE_MS, write));
  };

  context.on(topics.joyFeedback, ({ type, id, intensity }) => {
    if (type !== TYPE_RUMBLE) throw new Refusal(`only type ${TYPE_RUMBLE}, rumble, is supported`, 'type');
    if (id !== 0) throw new Refusal('only id 0 is supported', 'id');
    wanted = intensity;
    if (!busy) write();
  });
}
