import { Findings } from '../problem.ts';
import { parseYaml } from './parse.ts';
import { valuesOf } from './tree.ts';

/** Reads a message typed as YAML, such as `{linear: {x: 0.4}}`. `label` names it in errors. Throws a FileError. */
export function parseYamlMessage(text: string, label: string): Record<string, unknown> {
  const findings = new Findings();
  const tree = parseYaml(text, label, findings, () => false);
  findings.throwIfErrors();
  return valuesOf(tree);
}
