import { BUILT_IN_LOGINS, EVERY_ROLE, Logins, OPERATOR, type Grant, type Login } from '@swervebus/broker';
import { readEnvironment } from '@swervebus/bus';
import { InputError, TopicFilter } from '@swervebus/config';
import { didYouMean, isTopicName, quote } from '@swervebus/messages';
import { CONFIG_FLAG, formatTable, JSON_FLAG, parseFlags, type Command } from '../command.ts';

const ACTIONS = ['show', 'list', 'add', 'reset', 'remove'];
const ROLES = [...BUILT_IN_LOGINS, EVERY_ROLE];
const FLAGS = {
  ...CONFIG_FLAG,
  ...JSON_FLAG,
  as: { type: 'string', multiple: true },
  topic: { type: 'string', multiple: true },
  namespace: { type: 'string' },
} as const;

export const command: Command = {
  help: `Usage: swervebus login [show [NAME] | list | add NAME | reset NAME | remove NAME] [--json]

Prints and changes the broker's logins. Run it where the broker runs, with the same SWERVEBUS_STATE_DIR.
A change takes effect within a second, with no restart.

  show [NAME]        print a login; the operator's if none is named
  list               list the logins and what each may write, without passwords
  add NAME           add a login. With no flag it may only watch and report its own status.
    --as SERVICE       it may write what that service (or "operator", or "${EVERY_ROLE}") may; repeatable
    --topic FILTER     it may write these topics below the namespace, such as 'arm/#'; repeatable
    --namespace NAME   it writes in this namespace, not in the broker's own
  reset NAME         give a login a new password, and disconnect whoever uses the old one
  remove NAME        remove a login that was added

  --json             print JSON; a login in this form is what SWERVEBUS_LOGIN_FILE names`,

  async run(args) {
    const { values, positionals } = parseFlags(args, FLAGS, 2);
    const [action = 'show', name = action === 'show' ? OPERATOR : ''] = positionals;
    const grant: Grant = { roles: values.as, topics: values.topic, namespace: values.namespace };
    if (!ACTIONS.includes(action))
      throw new InputError(`unknown action ${quote(action)}${didYouMean(action, ACTIONS)} (see --help)`);
    if (action !== 'add' && Object.values(grant).some((value) => value !== undefined))
      throw new InputError('--as, --topic and --namespace go only with add');
    if ((action === 'list') !== (name === ''))
      throw new InputError(action === 'list' ? 'list takes no name' : `${action} which login? (see --help)`);

    const logins = new Logins(readEnvironment(values.config).stateDir);
    if (action === 'list') printList(await readAll(logins), values.json);
    else if (action === 'remove') await remove(logins, name);
    else if (action === 'add') print(await add(logins, name, grant), values.json);
    else if (action === 'reset') print(await reset(logins, name), values.json);
    else print((await logins.read(name)) ?? (await missing(logins, name)), values.json);
    return 0;
  },
};

async function add(logins: Logins, name: string, grant: Grant): Promise<Login> {
  for (const role of grant.roles ?? []) {
    if (!ROLES.includes(role))
      throw new InputError(
        `--as: no service is named ${quote(role)}${didYouMean(role, ROLES)}\nChoose from: ${ROLES.join(', ')}`,
      );
  }
  for (const filter of grant.topics ?? []) {
    const problem = TopicFilter.safeParse(filter).error?.issues[0]?.message;
    if (problem) throw new InputError(`--topic ${quote(filter)} ${problem}`);
  }
  if (grant.namespace !== undefined && !isTopicName(grant.namespace))
    throw new InputError(
      `--namespace ${quote(grant.namespace)} must be letters, digits and _ . @ : ~ -, with / between levels`,
    );
  if (ROLES.includes(name) || name === 'broker')
    throw new InputError(
      `the name ${name} is taken by the stack itself; choose another, and use --as to stand in for a service`,
    );
  if (await logins.read(name))
    throw new InputError(`the login ${name} exists; remove it first, or reset its password`);
  return logins.create(name, grant);
}

async function reset(logins: Logins, name: string): Promise<Login> {
  const old = await logins.read(name).catch(() => 'damaged' as const);
  if (old === 'damaged') return logins.create(name);
  const { roles, topics, namespace } = old ?? (await missing(logins, name));
  return logins.create(name, { roles, topics, namespace });
}

async function remove(logins: Logins, name: string): Promise<void> {
  if (BUILT_IN_LOGINS.includes(name))
    throw new InputError(`${name} is built in; reset gives it a new password`);
  if (!(await logins.names()).includes(name)) await missing(logins, name);
  await logins.remove(name);
}

async function readAll(logins: Logins): Promise<Login[]> {
  const all = await Promise.all((await logins.names()).map((name) => logins.read(name)));
  return all.length > 0 ? all.filter((login) => login !== undefined) : missing(logins, OPERATOR);
}

async function missing(logins: Logins, name: string): Promise<never> {
  if (!BUILT_IN_LOGINS.includes(name))
    throw new InputError(`there is no login named ${quote(name)}${didYouMean(name, await logins.names())}`);
  throw new Error(
    `${logins.folder} holds no login for ${name}. The broker makes it when it first listens beyond loopback; on loopback none is needed.\n` +
      'With Docker, run: docker compose exec broker swervebus login',
  );
}

function print(login: Login, json?: boolean): void {
  const rows = [
    ['username', login.username],
    ['password', login.password],
  ];
  console.log(json ? JSON.stringify(login) : formatTable(rows));
}

function printList(all: readonly Login[], json?: boolean): void {
  const entries = all.map(({ username, roles = [], topics = [], namespace }) => ({
    username,
    roles: BUILT_IN_LOGINS.includes(username) ? [username] : roles,
    topics,
    namespace,
  }));
  const rows = entries.map((each) => [
    each.username,
    each.roles.join(', '),
    each.topics.join(', '),
    each.namespace ?? '',
  ]);
  console.log(
    json ? JSON.stringify(entries) : formatTable([['LOGIN', 'WRITES AS', 'TOPICS', 'NAMESPACE'], ...rows]),
  );
}
