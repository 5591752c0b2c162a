import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DockerComposeEnvironment, Wait } from 'testcontainers';
import { parse } from 'yaml';
import { ROOT, tempDir } from '../harness/index.ts';
import { exec, step } from '../rigs/host.ts';
import { IMAGE } from '../rigs/image.ts';

/** The project's own Compose files, brought up by testcontainers. */
export class Deployment {
  readonly #project: string;
  readonly #files: string[];
  readonly #variables: Record<string, string>;

  constructor(project: string, files: string[], variables: Record<string, string>) {
    this.#project = project;
    this.#files = [...files, overrideFor(files)];
    this.#variables = variables;
  }

  /** Starts these services, or all, and waits until each has begun to log. */
  async up(services?: string[]): Promise<void> {
    const environment = new DockerComposeEnvironment(ROOT, this.#files)
      .withProjectName(this.#project)
      .withEnvironment(this.#variables)
      // Tests wait for health themselves: a failed wait here would remove the containers and their logs.
      .withDefaultWaitStrategy(Wait.forLogMessage(/\S/))
      .withStartupTimeout(300_000);
    await step(`up ${services?.join(' ') ?? this.#project}`, () => environment.up(services));
  }

  compose(...args: string[]): Promise<string> {
    const files = this.#files.flatMap((file) => ['--file', file]);
    const env = { ...process.env, ...this.#variables };
    return exec(['docker', 'compose', '--project-name', this.#project, ...files, ...args], {
      cwd: ROOT,
      env,
    });
  }

  /** Runs `swervebus` as the operator, the way the deployment page does. */
  swervebus(...args: string[]): Promise<string> {
    return this.compose('exec', '-T', 'broker', 'swervebus', ...args);
  }

  logs(service: string): Promise<string> {
    return this.compose('logs', '--no-color', service);
  }

  /** What `docker inspect` says of each running container of these services, or of all. */
  async inspect(...services: string[]): Promise<ReturnType<typeof JSON.parse>[]> {
    const ids = (await this.compose('ps', '--quiet', ...services)).split('\n').filter(Boolean);
    return ids.length > 0 ? JSON.parse(await exec(['docker', 'inspect', ...ids])) : [];
  }

  async down(): Promise<void> {
    await this.compose('--profile', '*', 'down', '--volumes', '--remove-orphans', '--timeout', '0');
  }
}

/**
 * All that a test changes. The image is built already. Under emulation each health check that Docker runs
 * costs a second of the processor, so it runs only the CAN driver's, and tests run the others themselves.
 */
function overrideFor(files: string[]): string {
  const names = files.flatMap((file) => Object.keys(parse(readFileSync(join(ROOT, file), 'utf8')).services));
  const services = names.map((name) => {
    const healthcheck =
      name === 'can-driver' ? { interval: '15s', timeout: '2m', start_period: '10m' } : { disable: true };
    return [name, { image: IMAGE, pull_policy: 'never', healthcheck }];
  });
  const file = join(tempDir(), 'override.yml');
  writeFileSync(file, JSON.stringify({ services: Object.fromEntries(services) }));
  return file;
}
