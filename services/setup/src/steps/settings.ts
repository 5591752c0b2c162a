import { requests, VESC_SETTINGS_TIMEOUT_MS, type StoreResult } from '@swervebus/messages';
import { wheelIds, type Session, type Step } from '../step.ts';

/** Stores the time-out, its brake and the status messages on the wheels' VESCs, as `swervebus vesc apply` does. */
export const settings: Step = {
  id: 'settings',
  label: 'Settings',
  stance: 'lifted',
  async run(session) {
    const plan = await apply(session, true);
    if (plan.vescs.some(({ outcome }) => outcome === 'would-change')) {
      await session.dialogue.ask({
        state: 'confirm-settings',
        title: 'Store these settings?',
        text: ['The old ones are saved first.', ...plan.warnings].join(' '),
        notes: describe(plan.vescs),
        choices: { store: 'Store them' },
      });
    }
    for (;;) {
      const { vescs } = await apply(session, false);
      const left = vescs.filter(({ outcome }) => outcome === 'by-hand' || outcome === 'failed');
      if (left.length === 0) return { notes: describe(vescs) };
      const { choice } = await session.dialogue.ask({
        state: 'settings-by-hand',
        title: 'Some are left to you',
        text: 'Make these settings in VESC Tool, with the CAN driver stopped. The set-up carries on from here.',
        notes: describe(left),
        choices: { again: 'Try again', on: 'Go on' },
      });
      if (choice === 'on') return { notes: describe(vescs) };
    }
  },
};

function apply(
  { context, dialogue, draft }: Session,
  dryRun: boolean,
): Promise<{ vescs: StoreResult[]; warnings: string[] }> {
  const title = dryRun ? 'Reading the settings' : 'Storing the settings';
  return dialogue.during(
    { state: 'busy', title, text: 'Leave the motor power on.' },
    context.call(requests.applyVescs, { ids: wheelIds(draft), dry_run: dryRun }, VESC_SETTINGS_TIMEOUT_MS),
  );
}

/** VESCs with the same result share one line. */
function describe(results: readonly StoreResult[]): string[] {
  const idsByText = new Map<string, number[]>();
  for (const { id, changes, problem, outcome } of results) {
    const list = changes.map(({ setting, from, to }) => `${setting} ${from ?? 'unknown'} → ${to}`);
    const verdict = { failed: `NOT stored (${problem})`, 'by-hand': `set by hand (${problem})` };
    const lead = outcome === 'failed' || outcome === 'by-hand' ? [verdict[outcome]] : [];
    const text = [...lead, ...list].join('; ') || 'right already';
    idsByText.set(text, [...(idsByText.get(text) ?? []), id]);
  }
  return [...idsByText].map(([text, ids]) => `VESC ${ids.join(', ')}: ${text}`);
}
