// `apply` and `restore`: show the plan, ask, store, and say what came of it.
import { printable } from '@swervebus/bus';
import type { StoreResult } from '@swervebus/messages';
import { ask, formatTable } from '../command.ts';

type Store = (dryRun: boolean) => Promise<{ vescs: StoreResult[]; warnings: string[] }>;

/** Gives the exit code: 0 once every VESC holds what it should. */
export async function confirmAndStore(store: Store, yes: boolean): Promise<number> {
  const plan = await store(true);
  console.log(plan.vescs.map(describe).join('\n'));
  const count = plan.vescs.filter(({ outcome }) => outcome === 'would-change').length;
  if (count === 0) return exitCodeOf(plan.vescs);

  for (const warning of plan.warnings) console.error(`warning: ${printable(warning)}`);
  if (!yes) {
    const answer = await ask(`Store this on ${count === 1 ? '1 VESC' : `${count} VESCs`}? [y/N] `);
    if (!/^y(es)?$/i.test(answer?.trim() ?? '')) {
      console.error(
        answer === undefined ? '\nNothing was stored: answer y, or use --yes.' : 'Nothing was stored.',
      );
      return 1;
    }
  }
  const { vescs } = await store(false);
  const isNews = ({ id, outcome }: StoreResult): boolean =>
    outcome !== plan.vescs.find((planned) => planned.id === id)?.outcome;
  console.log(vescs.filter(isNews).map(describe).join('\n'));
  return exitCodeOf(vescs);
}

function exitCodeOf(results: readonly StoreResult[]): number {
  return results.every(({ outcome }) => outcome === 'changed' || outcome === 'unchanged') ? 0 : 1;
}

function describe({ id, outcome, changes, backup, problem }: StoreResult): string {
  const saved = backup ? `; its old settings are in ${backup}` : '';
  const headline = {
    unchanged: 'nothing to change',
    'would-change': 'to change',
    changed: `stored and read back${saved}`,
    'by-hand': `not written, as ${problem}. Set these in VESC Tool, under App Settings > General`,
    failed: `FAILED: ${problem}${saved}`,
  }[outcome];
  const listed = outcome === 'would-change' || outcome === 'by-hand' ? changes : [];
  const rows = listed.map(({ setting, from, to }) =>
    ['', setting, from ? `${from} -> ${to}` : to].map(printable),
  );
  return [printable(`VESC ${id}: ${headline}`), ...(rows.length > 0 ? [formatTable(rows)] : [])].join('\n');
}
