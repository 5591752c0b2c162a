import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf } from '@swervebus/bus';
import { InputError, TopicFilter } from '@swervebus/config';
import { allTopics, isTopicName, quote } from '@swervebus/messages';
import * as z from 'zod';

export const OPERATOR = 'operator';
/** In `roles`: the operator and every service, as a whole rover on a shared broker needs. */
export const EVERY_ROLE = 'all';

/** The logins that every broker has: one for each writer in the table, and for the services that it does not name. */
export const BUILT_IN_LOGINS: readonly string[] = [
  ...new Set([
    OPERATOR,
    ...allTopics.flatMap(({ writers }) => writers),
    'dashboard',
    'recorder',
    'ros2-bridge',
  ]),
].filter((name) => name !== '*');

const NAME = /^[a-z0-9][a-z0-9_-]{0,39}$/;

const Login = z.strictObject({
  version: z.literal(1),
  username: z.string(),
  password: z.string().min(16),
  /** The services that it stands in for. */
  roles: z.array(z.string()).optional(),
  topics: z.array(TopicFilter).optional(),
  /** Left out, the broker's own. */
  namespace: z.string().refine(isTopicName).optional(),
});
export type Login = z.output<typeof Login>;
export type Grant = Pick<Login, 'roles' | 'topics' | 'namespace'>;

/**
 * The logins in a state folder. Each has a folder of its own, so that a container can be given only that one.
 * They are read at each connection, so a change needs no restart.
 */
export class Logins {
  readonly folder: string;

  constructor(stateDir: string) {
    this.folder = join(stateDir, 'logins');
  }

  /** What SWERVEBUS_LOGIN_FILE names. */
  fileOf(name: string): string {
    if (!NAME.test(name))
      throw new InputError(`${quote(name)} cannot name a login: use up to 40 of a-z, 0-9, - and _`);
    return join(this.folder, name, 'login.json');
  }

  /** Undefined if there is none. Throws if its file cannot be used. */
  async read(name: string): Promise<Login | undefined> {
    if (!NAME.test(name)) return undefined;
    const file = this.fileOf(name);
    const text = await readFile(file, 'utf8').catch(unlessMissing);
    if (text === undefined) return undefined;
    try {
      const login = Login.parse(JSON.parse(text));
      if (login.username === name) return login;
    } catch {
      // The parser's own message could quote the password.
    }
    throw new Error(`${file} is damaged: make it again with \`swervebus login reset ${name}\``);
  }

  async names(): Promise<string[]> {
    const entries = (await readdir(this.folder).catch(unlessMissing)) ?? [];
    return entries.filter((name) => NAME.test(name)).toSorted();
  }

  /** Writes a login with a new password. */
  async create(name: string, grant: Grant = {}): Promise<Login> {
    const login: Login = { version: 1, username: name, password: randomBytes(16).toString('hex'), ...grant };
    const file = this.fileOf(name);
    try {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await mkdir(dirname(file), { recursive: true });
      // The folder may be a mount point, so the temporary file must be inside it.
      await writeFile(`${file}.new`, `${JSON.stringify(login, null, 2)}\n`, { mode: 0o640, flush: true });
      await rename(`${file}.new`, file);
    } catch (error) {
      throw new Error(`cannot save the login ${name}: ${messageOf(error)}`, { cause: error });
    }
    return login;
  }

  async remove(name: string): Promise<void> {
    await rm(dirname(this.fileOf(name)), { recursive: true });
  }

  /** Makes each built-in login that is missing or damaged, and returns their names. */
  async generate(): Promise<string[]> {
    const made: string[] = [];
    for (const name of BUILT_IN_LOGINS) {
      if (await this.read(name).catch(() => undefined)) continue;
      await this.create(name);
      made.push(name);
    }
    return made;
  }
}

export function isPasswordOf(login: Login, password: Buffer = Buffer.alloc(0)): boolean {
  const digest = (secret: string | Buffer): Buffer => createHash('sha256').update(secret).digest();
  return timingSafeEqual(digest(login.password), digest(password));
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}
