import { quote } from '@swervebus/messages';
import { Findings, giveUp } from '../problem.ts';
import { readText, tidy, type Text } from '../text.ts';
import { readHardware } from './hardware.ts';
import { readJoint } from './joint.ts';
import { Names } from './names.ts';
import { Tag } from './tag.ts';
import type { Urdf, UrdfJoint, UrdfLink } from './types.ts';
import { expandXacro, xacroAt, type XacroOptions } from './xacro.ts';
import { MAX_URDF_BYTES, parseXml } from './xml.ts';

export * from './types.ts';
export { MAX_URDF_BYTES, type XacroOptions };

/** Reads a URDF or a xacro file. */
export function readUrdf(file: string, options: XacroOptions = {}): Urdf {
  return loadUrdf(readText(file, MAX_URDF_BYTES), file, options);
}

/** The same for a local file that was read already. The lines of a xacro file are those of its expansion. */
export function loadUrdf(source: Text, file: string, options: XacroOptions = {}): Urdf {
  const isXacro = xacroAt(source.text, file) >= 0;
  const { text, warnings } = isXacro ? expandXacro(file, source.text, options) : source;
  const urdf = parseUrdf(text, isXacro ? `${file} (expanded)` : file);
  return { ...urdf, warnings: [...warnings, ...urdf.warnings] };
}

/** Throws a FileError with everything that is wrong. `file` is only a name for messages. It expands no xacro. */
export function parseUrdf(source: string, file: string): Urdf {
  const text = tidy(source);
  const element = parseXml(text, file);
  if (element.tagName !== 'robot')
    giveUp({ file, line: element.lineNumber }, `a URDF starts with <robot>, not ${quote(element.tagName)}`);
  const findings = new Findings();
  const robot = new Tag(element, file, findings);

  const name = robot.required('name');
  const links = robot.allUnique('link').map((tag) => ({ name: tag.required('name'), line: tag.line }));
  const jointTags = robot.allUnique('joint').map((tag) => ({ name: tag.required('name'), tag }));
  const linkNames = new Names(
    'link',
    links.map((link) => link.name),
  );
  const jointNames = new Names(
    'joint',
    jointTags.map((joint) => joint.name),
  );
  const joints = jointTags.map((joint) => readJoint(joint.tag, joint.name, linkNames, jointNames));
  const hardware = readHardware(robot, jointNames);
  robot.expectChildren(['link', 'joint', 'ros2_control', 'material', 'transmission', 'gazebo', 'sensor']);
  if (links.length === 0) robot.error('needs a <link>');
  // A wrong name breaks the tree too, and is the better hint.
  findings.throwIfErrors();

  const root = checkTree(links, joints, file, findings);
  const mimicked = new Map(joints.flatMap((joint) => (joint.mimic ? [[joint.name, joint.mimic.joint]] : [])));
  const circular = firstInLoop(mimicked);
  jointTags
    .find((joint) => joint.name === circular)
    ?.tag.error('mimics itself, directly or through other joints');
  findings.throwIfErrors();
  return { file, text, name, root, links, joints, hardware, warnings: findings.warnings };
}

/** The links must form one tree. Gives its root. */
function checkTree(
  links: readonly UrdfLink[],
  joints: readonly UrdfJoint[],
  file: string,
  findings: Findings,
): string {
  const above = new Map<string, UrdfJoint>();
  const report = (joint: UrdfJoint, message: string): void =>
    findings.error({ file, line: joint.line }, `joint ${quote(joint.name)}`, message);
  for (const joint of joints) {
    const other = above.get(joint.child);
    if (other)
      report(joint, `the link ${quote(joint.child)} is already the child of the joint on line ${other.line}`);
    else above.set(joint.child, joint);
  }
  const looped = firstInLoop(new Map([...above].map(([child, joint]) => [child, joint.parent])));
  const closing = looped === undefined ? undefined : above.get(looped);
  if (closing) report(closing, 'closes a loop; the links of a URDF form a tree');

  const [root, ...loose] = links.filter(({ name }) => !above.has(name));
  for (const { name, line } of loose)
    findings.error(
      { file, line },
      `link ${quote(name)}`,
      `no joint connects it to ${quote(root?.name ?? '')}`,
    );
  return root?.name ?? '';
}

/** A name that leads back to itself, if there is one. */
function firstInLoop(next: ReadonlyMap<string, string>): string | undefined {
  const reachedFrom = new Map<string, string>();
  for (const start of next.keys()) {
    let name: string | undefined = start;
    for (; name !== undefined && !reachedFrom.has(name); name = next.get(name)) reachedFrom.set(name, start);
    if (name !== undefined && reachedFrom.get(name) === start) return name;
  }
  return undefined;
}
