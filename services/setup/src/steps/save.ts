import { messageOf } from '@swervebus/bus';
import { editConfig } from '@swervebus/config';
import type { Step } from '../step.ts';

/** Shows the change to the config file, and writes it. */
export const save: Step = {
  id: 'save',
  label: 'Save',
  async run({ dialogue, file, changes, unfinished }) {
    const gaps =
      unfinished.length > 0
        ? `Not done: ${unfinished.join(', ')}. The rover may still drive wrongly.`
        : undefined;
    for (let doubt = gaps; ;) {
      const before = file.read();
      let after: string;
      try {
        after = editConfig(before, file.name, changes);
      } catch (error) {
        await dialogue.ask({
          state: 'save-by-hand',
          title: `Put these into ${file.name} by hand`,
          text: 'The set-up cannot make this change safely.',
          doubt: messageOf(error),
          notes: Object.entries(changes).map(([key, value]) => `${key}: ${value}`),
          choices: { again: 'Try again' },
        });
        continue;
      }
      if (after === before) return { notes: [`${file.name} needs no change`], saved: true };
      await dialogue.ask({
        state: 'confirm-save',
        title: `Save ${file.name}?`,
        text: `Your comments stay, and the old file is kept beside it. ${file.howToRestart}`,
        doubt,
        notes: changedLines(before, after),
        choices: { save: 'Save' },
      });
      doubt = 'Someone has edited the file meanwhile. This is the change to what it says now.';
      if (file.read() !== before) continue;
      const backup = file.write(after);
      const kept = backup === undefined ? '' : `, and the old one is ${backup}`;
      return { notes: [`${file.name} is saved${kept}. ${file.howToRestart}`], saved: true };
    }
  },
};

/** A simple diff. An edit never removes lines, so each line that differs was either changed or added. */
function changedLines(before: string, after: string): string[] {
  const old = before.split(/\r?\n/);
  const keyOf = (line: string | undefined): string | undefined => line?.split(':')[0];
  let next = 0;
  return after.split(/\r?\n/).flatMap((line) => {
    const was = old[next];
    if (keyOf(line) !== keyOf(was)) return line === '' ? [] : `+ ${line}`;
    next++;
    return line === was ? [] : [`- ${was}`, `+ ${line}`];
  });
}
