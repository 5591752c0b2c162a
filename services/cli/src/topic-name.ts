import { InputError, type Config } from '@swervebus/config';
import { allTopics, didYouMean, findTopic, quote, type Topic } from '@swervebus/messages';

/** A topic as the user typed it (`swerve`, `/swerve` or `rover/swerve`), below the namespace. */
export function relativeName(typed: string | undefined, { namespace }: Config): string {
  if (!typed) throw new InputError('which topic? "swervebus topics" lists them');
  const name = typed.replace(/^\//, '');
  return name.startsWith(`${namespace}/`) ? name.slice(namespace.length + 1) : name;
}

export function knownTopic(name: string): Topic {
  const topic = findTopic(name);
  if (topic) return topic;
  const hint = didYouMean(
    name,
    allTopics.map(({ pattern }) => pattern),
  );
  throw new InputError(`${quote(name)} is not in the topic table${hint || '; --raw sends it unchecked'}`);
}

/** A test for names, from a filter with MQTT's wildcards. */
export function filterTest(filter: string): (name: string) => boolean {
  const wanted = filter.split('/');
  return (name) => {
    const levels = name.split('/');
    const rest = wanted.indexOf('#');
    if (rest < 0 ? levels.length !== wanted.length : levels.length < rest) return false;
    return wanted
      .slice(0, rest < 0 ? undefined : rest)
      .every((level, index) => level === '+' || level === levels[index]);
  };
}
