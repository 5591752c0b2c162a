import { HOW_TO_GRANT, PRIORITIES } from '../priority.ts';
import type { Survey } from '../survey.ts';
import { ok, warn, type Finding } from './finding.ts';

/** Whether the services on the command path go ahead of the computer's other work. */
export function checkPriority({ diagnostics }: Survey): Finding[] {
  const services = diagnostics.flatMap(({ name, values }) => {
    const priority = values.find(({ key }) => key === 'priority')?.value;
    return name in PRIORITIES && priority !== undefined ? { name, priority } : [];
  });
  const normal = services.filter(({ priority }) => priority === 'normal').map(({ name }) => name);
  if (normal.length === 0)
    return services.length > 0 ? [ok('priority', 'the driving services go ahead of other programs')] : [];
  const problem = `${normal.join(', ')} run at normal priority, so a busy computer delays commands`;
  return [warn('priority', problem, `use Compose or "swervebus run", and ${HOW_TO_GRANT}`)];
}
