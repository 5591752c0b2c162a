import { randomUUID } from 'node:crypto';
import {
  actionAt,
  actionsNamed,
  allActions,
  allRequests,
  matcherOf,
  quote,
  Refusal,
  requestAt,
  validate,
  type Action,
  type Request,
} from '@swervebus/messages';
import { Goal, GoalStatus } from '../goals.ts';
import type { Values } from '../interfaces/struct.ts';
import { describe, type Peer } from './peer.ts';
import type { Fields, Handlers, Id } from './protocol.ts';
import { answerRosapi } from './rosapi.ts';

const MAX_OPEN = 64;
const MAX_REQUEST_AGE_MS = 1000;
const DEFAULT_TIMEOUT_S = 5;
const MAX_TIMEOUT_S = 600;
const CANCEL_ALL = '/_action/cancel_goal';

type CallOps = 'call_service' | 'send_action_goal' | 'cancel_action_goal';

/** Services and actions. Each call waits by itself, so a slow one holds up nothing. */
export function callHandlers(peer: Peer): Pick<Handlers, CallOps> {
  const { bus, catalog } = peer;
  const goals = new Map<Goal, { id: Id; action: string }>();
  let openCalls = 0;

  /**
   * The broker disconnects a login that makes a forbidden write. Report that at once instead of waiting for the
   * time-out.
   */
  const unlessForbidden = async <T>(reply: Promise<T>): Promise<T> =>
    (await Promise.all([reply, bus.flush()]))[0];

  const byName = (args: Fields<'call_service'>['args'], type: string): Values => {
    if (!Array.isArray(args)) return args ?? {};
    const fields = catalog.registry.has(type) ? catalog.registry.get(type).fields : [];
    if (args.length > fields.length) throw new Refusal(`${type} has only ${fields.length} fields`, 'args');
    return Object.fromEntries(args.map((value, index) => [fields[index]?.name, value]));
  };

  const call = async ({ service, args, timeout }: Fields<'call_service'>): Promise<unknown> => {
    const known = answerRosapi(bus, catalog, service, Array.isArray(args) ? {} : (args ?? {}));
    if (known) return known;
    if (service.endsWith(CANCEL_ALL)) {
      const { cancelGoal } = find(peer, allActions, service.slice(0, -CANCEL_ALL.length), actionAt, 'action');
      const { accepted } = await unlessForbidden(bus.call(cancelGoal, {}));
      return { return_code: accepted ? 0 : 1 };
    }
    const request = find(peer, allRequests, service, requestAt, 'service');
    const ask = validate(request.ask, byName(args, `${request.rosType}_Request`));
    if (openCalls > MAX_OPEN) throw new Refusal(`a client may have ${MAX_OPEN} calls open`);
    peer.checkFresh(MAX_REQUEST_AGE_MS);
    const seconds = Math.min(MAX_TIMEOUT_S, timeout && timeout > 0 ? timeout : DEFAULT_TIMEOUT_S);
    return unlessForbidden(bus.call(request, ask, seconds * 1000));
  };

  const sendGoal = async ({
    id,
    action: name,
    args,
    feedback,
  }: Fields<'send_action_goal'>): Promise<void> => {
    const named = find(peer, allActions, name, actionAt, 'action');
    const goalFor = ({ spec }: Action): Values => byName(args, `${spec.rosType}_Goal`);
    // A gripper's action has two types, and the goal's shape tells which is meant.
    const action =
      actionsNamed(named.name).find((each) => each.spec.goal.safeParse(goalFor(each)).success) ?? named;
    const wanted = validate(action.spec.goal, goalFor(action));
    if (goals.size >= MAX_OPEN) throw new Refusal(`a client may have ${MAX_OPEN} goals running`);
    peer.checkFresh(MAX_REQUEST_AGE_MS);
    const goal = new Goal(bus, action, randomUUID(), wanted, {
      feedback(values) {
        if (feedback && !peer.isBehind) peer.send({ op: 'action_feedback', id, action: name, values });
      },
      ended(outcome, values) {
        goals.delete(goal);
        peer.send({
          op: 'action_result',
          id,
          action: name,
          values,
          status: GoalStatus[outcome],
          result: true,
        });
      },
    });
    goals.set(goal, { id, action: name });
    await unlessForbidden(goal.accepted).catch((error: unknown) => {
      goals.delete(goal);
      throw error;
    });
  };

  // A client that has gone can no longer cancel.
  bus.onStop(() => goals.forEach((_, goal) => goal.abandon()));

  return {
    call_service(fields) {
      const reply = (result: boolean, values: unknown): void =>
        peer.send({ op: 'service_response', id: fields.id, service: fields.service, values, result });
      openCalls++;
      void call(fields)
        .then(
          (values) => reply(true, values),
          (error: unknown) => reply(false, describe(error)),
        )
        .finally(() => openCalls--);
    },
    send_action_goal(fields) {
      sendGoal(fields).catch((error: unknown) => {
        const { id, action } = fields;
        peer.send({
          op: 'action_result',
          id,
          action,
          values: describe(error),
          status: GoalStatus.unknown,
          result: false,
        });
      });
    },
    cancel_action_goal({ id, action }) {
      const [goal] = [...goals].find(([, sent]) => sent.id === id && sent.action === action) ?? [];
      if (!goal) throw new Refusal('this client has no running goal with that id');
      void goal.cancel().then((agreed) => agreed || peer.fail(new Refusal('the goal was not canceled'), id));
    },
  };
}

function find<Entry extends Request | Action>(
  { catalog }: Peer,
  entries: readonly Entry[],
  rosName: string,
  fill: (entry: Entry, ...values: string[]) => Entry,
  what: string,
): Entry {
  const name = catalog.busName(rosName) ?? '';
  for (const entry of entries) {
    const values = matcherOf(entry.name)(name);
    if (values) return fill(entry, ...values);
  }
  throw new Refusal(`there is no ${what} ${quote(rosName)}`);
}
