import type { Cancel } from '@swervebus/bus';
import type { Remote } from './participant.ts';

const MAX_ENDPOINTS = 65_536;

/** The readers and writers that ROS nodes have at this moment, by their DDS topics. */
export class Peers {
  readonly #byGuid = new Map<string, Remote>();
  readonly #byTopic = new Map<string, Map<string, Remote>>();
  readonly #watchers = new Set<(changed: Remote, isThere: boolean) => void>();

  get all(): Remote[] {
    return [...this.#byGuid.values()];
  }

  on(topic: string, role?: Remote['role']): Remote[] {
    return [...(this.#byTopic.get(topic)?.values() ?? [])].filter((each) => !role || each.role === role);
  }

  watch(watcher: (changed: Remote, isThere: boolean) => void): Cancel {
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  /** Without `remote`, the endpoint has gone. */
  update(guid: string, remote?: Remote): void {
    const changed = remote ?? this.#byGuid.get(guid);
    if (!changed || (remote && this.#byGuid.size >= MAX_ENDPOINTS)) return;
    const others = this.#byTopic.get(changed.topic) ?? new Map<string, Remote>();
    for (const index of [this.#byGuid, others]) {
      if (remote) index.set(guid, remote);
      else index.delete(guid);
    }
    if (others.size > 0) this.#byTopic.set(changed.topic, others);
    else this.#byTopic.delete(changed.topic);
    for (const watcher of this.#watchers) watcher(changed, remote !== undefined);
  }
}

/** Nodes advertise it from Iron on. */
export function typeHashOf({ userData }: Remote): string | undefined {
  return /(?:^|;)typehash=(RIHS01_[0-9a-f]{64})/.exec(userData)?.[1];
}
