import type { Cancel, Context } from '@swervebus/bus';
import { releaseHold, sharedButtons, teleopButtons, type Hold } from '@swervebus/config';
import { topics, type ButtonUse } from '@swervebus/messages';

/** A retained list that is not repeated within this was left by a teleop service that has gone. */
const LEFT_BEHIND_MS = 10_000;

/**
 * Returns a function that gives the button hold that now releases the e-stop. The hold depends on teleop's buttons, and
 * the teleop service may have a parameter file that this service lacks. Buttons announced by a live teleop service are
 * kept after it stops, since the operator's thumb stays on turbo while teleop restarts.
 */
export function followReleaseHold(
  context: Context<typeof topics.teleopButtons, never>,
  onChange: () => void,
): () => Hold | undefined {
  const { config } = context;
  const own = config.teleop.enabled ? teleopButtons(config.teleop) : [];
  const warningsOf = (uses: readonly ButtonUse[]): string[] =>
    sharedButtons(config, uses).map(({ message }) => message);
  // Warnings about this service's own settings were printed when its files were read.
  const warned = new Set(warningsOf(own));
  let hold = releaseHold(config, own);
  let cancelExpiry: Cancel | undefined;

  const use = (heard: readonly ButtonUse[]): void => {
    const uses = [...own, ...heard];
    for (const warning of warningsOf(uses)) {
      if (!warned.has(warning)) context.log.warn(warning);
      warned.add(warning);
    }
    const before = hold;
    hold = releaseHold(config, uses);
    if (String(hold?.buttons) !== String(before?.buttons)) onChange();
  };
  context.on(topics.teleopButtons, ({ buttons }, { retained }) => {
    cancelExpiry?.();
    if (retained) cancelExpiry = context.after(LEFT_BEHIND_MS, () => use([]));
    use(buttons);
  });
  return () => hold;
}
