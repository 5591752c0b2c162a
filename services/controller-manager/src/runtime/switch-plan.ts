import { didYouMean, quote } from '@swervebus/messages';
import { splitInterface } from './slot.ts';

export type Strictness = 'best_effort' | 'strict' | 'auto' | 'force_auto';

/** A loaded controller, as far as switching goes. */
export interface Member {
  readonly name: string;
  readonly state: 'unconfigured' | 'inactive' | 'active';
  readonly claims: readonly string[];
  /** The controllers whose references it claims or whose states it reads. */
  readonly needs: readonly string[];
}

export interface SwitchWish {
  readonly activate: readonly string[];
  readonly deactivate: readonly string[];
  readonly strictness: Strictness;
}

export interface SwitchPlan {
  readonly activate: readonly string[];
  readonly deactivate: readonly string[];
  /**
   * Why each skipped part of the switch cannot be done. Any problem empties the plan, unless the switch is best effort.
   */
  readonly problems: readonly string[];
}

/** Why a controller cannot run beside these others, for reasons that lie with the hardware. */
export type Obstacle = (member: Member, beside: readonly Member[]) => string | undefined;

/** Works out a switch without making it. */
export function planSwitch(members: readonly Member[], wish: SwitchWish, obstacle: Obstacle): SwitchPlan {
  const byName = new Map(members.map((member) => [member.name, member]));
  const problems: string[] = [];
  const automatic = wish.strictness === 'auto' || wish.strictness === 'force_auto';
  const pick = (names: readonly string[], objection: (member: Member) => string | undefined): Set<Member> =>
    new Set(
      [...new Set(names)].flatMap((name) => {
        const member = byName.get(name);
        const cause = member ? objection(member) : `is not loaded${didYouMean(name, [...byName.keys()])}`;
        if (member && cause === undefined) return member;
        if (!automatic || !member || member.state === 'unconfigured')
          problems.push(`${quote(name)} ${cause}`);
        return [];
      }),
    );
  const stop = pick(wish.deactivate, ({ state }) => (state === 'active' ? undefined : 'is not active'));
  const start = pick(wish.activate, (member) => {
    if (member.state === 'unconfigured') return 'is not configured';
    return member.state === 'active' && !stop.has(member) ? 'is already active' : undefined;
  });
  if (automatic) widen(members, start, stop, wish.strictness === 'force_auto');

  for (
    let found = objection(members, start, stop, obstacle);
    found;
    found = objection(members, start, stop, obstacle)
  ) {
    problems.push(found.cause);
    // If a controller is to be restarted but could not start again, leave it running.
    start.delete(found.member);
    stop.delete(found.member);
  }
  if (problems.length > 0 && wish.strictness !== 'best_effort')
    return { activate: [], deactivate: [], problems };
  const namesOf = (set: Set<Member>): string[] => [...set].map(({ name }) => name);
  return { activate: namesOf(start), deactivate: namesOf(stop), problems };
}

/**
 * Adds the rest of each chain to the switch. A forced switch also stops controllers that command the same joints.
 * Looping over a Set also visits the items added during the loop.
 */
function widen(members: readonly Member[], start: Set<Member>, stop: Set<Member>, force: boolean): void {
  for (const { needs } of start)
    for (const other of members)
      if (needs.includes(other.name) && other.state === 'inactive') start.add(other);

  const active = members.filter((member) => member.state === 'active' && !start.has(member));
  const jointsOf = ({ claims }: Member): string[] => claims.map((claim) => splitInterface(claim)[0]);
  const taken = new Set(force ? [...start].flatMap(jointsOf) : []);
  for (const other of active) if (jointsOf(other).some((joint) => taken.has(joint))) stop.add(other);

  for (const leaving of stop) {
    if (start.has(leaving)) continue;
    for (const other of active) if (other.needs.includes(leaving.name)) stop.add(other);
  }
}

function objection(
  members: readonly Member[],
  start: ReadonlySet<Member>,
  stop: ReadonlySet<Member>,
  obstacle: Obstacle,
): { member: Member; cause: string } | undefined {
  const staying = members.filter((member) => member.state === 'active' && !stop.has(member));
  // If two controllers want the same interface, the current holder keeps it.
  const starting = [...start].toSorted((a, b) => Number(stop.has(b)) - Number(stop.has(a)));
  const after = [...staying, ...starting];
  for (const member of starting) {
    const beside = after.slice(0, after.indexOf(member));
    const cause = obstacle(member, beside) ?? conflict(member, beside) ?? brokenChain(member, after);
    if (cause !== undefined) return { member, cause: `${quote(member.name)} cannot be activated: ${cause}` };
  }
  for (const member of stop) {
    const user = start.has(member) ? undefined : after.find(({ needs }) => needs.includes(member.name));
    if (user)
      return {
        member,
        cause: `${quote(member.name)} cannot be deactivated: ${quote(user.name)} is chained to it`,
      };
  }
  return undefined;
}

function conflict({ claims }: Member, others: readonly Member[]): string | undefined {
  for (const other of others) {
    const shared = claims.find((claim) => other.claims.includes(claim));
    if (shared !== undefined) return `${shared} is claimed by ${quote(other.name)}`;
  }
  return undefined;
}

function brokenChain({ needs }: Member, active: readonly Member[]): string | undefined {
  const absent = needs.find((name) => !active.some((other) => other.name === name));
  return absent === undefined ? undefined : `it is chained to ${quote(absent)}, which would not be active`;
}
