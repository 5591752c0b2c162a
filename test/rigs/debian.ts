import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { exec } from './host.ts';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** The address of the Debian archive that this machine's apt uses. */
export async function debianMirror(): Promise<string> {
  const format = '$(REPO_URI)';
  const listed = await exec(['apt-get', 'indextargets', '--no-release-info', '--format', format]);
  const mirror = listed.split('\n').find((uri) => /\/debian\/?$/.test(uri));
  if (!mirror) throw new Error("The test rigs need a Debian archive among apt's sources");
  return mirror;
}

/** One Debian release, read through a package list of its own, so that nothing on this machine changes. */
export class Release implements Disposable {
  readonly #dir = mkdtempSync(join(tmpdir(), 'swervebus-apt-'));

  static async open(name: string): Promise<Release> {
    const release = new Release();
    mkdirSync(join(release.#dir, 'lists/partial'), { recursive: true });
    writeFileSync(
      join(release.#dir, 'sources.list'),
      `deb [signed-by=${KEYRING}] ${await debianMirror()} ${name} main\n`,
    );
    await release.#apt('apt-get', 'update', '--error-on=any');
    return release;
  }

  /** The package that a metapackage stands for. */
  async resolve(metapackage: string): Promise<string> {
    const name = /Depends: (\S+)/.exec(await this.#apt('apt-cache', 'depends', metapackage))?.[1];
    if (!name) throw new Error(`${metapackage} depends on nothing`);
    return name;
  }

  /** Unpacks the files of some packages, without their dependencies or scripts. */
  async unpack(packages: string[], into: string): Promise<void> {
    await this.#apt('apt-get', 'download', ...packages);
    for (const file of readdirSync(this.#dir).filter((name) => name.endsWith('.deb'))) {
      await exec(['dpkg-deb', '--extract', join(this.#dir, file), into]);
      rmSync(join(this.#dir, file));
    }
  }

  [Symbol.dispose](): void {
    rmSync(this.#dir, { recursive: true, force: true });
  }

  #apt(program: string, ...args: string[]): Promise<string> {
    const options = [
      `Dir::Etc::SourceList=${this.#dir}/sources.list`,
      'Dir::Etc::SourceParts=-',
      `Dir::State::Lists=${this.#dir}/lists`,
      'Dir::State::Status=/dev/null',
      `Dir::Cache=${this.#dir}`,
      'Acquire::Languages=none',
    ];
    return exec([program, ...options.flatMap((option) => ['-o', option]), ...args], { cwd: this.#dir });
  }
}
