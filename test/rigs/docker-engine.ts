import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { aptInstall } from '../harness/apt.ts';
import { ROOT } from '../harness/process.ts';
import { Release } from './debian.ts';
import { cached, exec, step } from './host.ts';
import { buildImage, IMAGE } from './image.ts';
import { Machine } from './machine.ts';
import { bootVm, GUEST_ADDRESS } from './vm.ts';

const DOCKER_PORT = 2375;

/** A Docker engine that holds the project's image under the name `IMAGE`. */
export interface Engine {
  /** The machine whose kernel the containers use. */
  machine: Machine;
  /** The address of that machine to publish ports on. No other computer can reach it. */
  address: string;
  /** Where a port of that machine is on this one's loopback. */
  hostPort(port: number): number;
  stop(): Promise<void>;
}

/**
 * This machine's Docker if it has one, or else a virtual machine's, at which `docker` and testcontainers are
 * then pointed. Containers can mount `scratch` and the project.
 */
export async function startEngine(scratch: string, ports: number[]): Promise<Engine> {
  const hasDocker = await exec(['docker', 'version']).then(Boolean, () => false);
  return hasDocker ? useLocalEngine() : bootEngine(scratch, ports);
}

async function useLocalEngine(): Promise<Engine> {
  aptInstall('can-utils', 'iproute2', 'kmod');
  const machine = Machine.local();
  await machine.run('modprobe -a vcan uhid uinput');
  await step('image', () => exec(['docker', 'build', '--tag', IMAGE, ROOT]));
  return { machine, address: '127.0.0.1', hostPort: (port) => port, stop: async () => {} };
}

async function bootEngine(scratch: string, ports: number[]): Promise<Engine> {
  aptInstall('e2fsprogs', 'iptables', 'libdevmapper1.02.1', 'libseccomp2', 'debian-archive-keyring');
  const archive = join(scratch, 'image.tar');
  const booting = (async () => {
    const [disk, client] = await step('engine', () => Promise.all([engineDisk(), dockerClient()]));
    const vm = await bootVm({ shares: [ROOT, scratch], ports: [DOCKER_PORT, ...ports], disk });
    process.env.DOCKER_HOST = `tcp://127.0.0.1:${vm.hostPort(DOCKER_PORT)}`;
    process.env.DOCKER_CONFIG = client;
    process.env.PATH = `${client}/usr/bin:${process.env.PATH}`;
    // The reaper's image cannot be pulled, and switching the machine off leaves nothing to reap.
    process.env.TESTCONTAINERS_RYUK_DISABLED = 'true';
    await step('dockerd', () => vm.machine.run(START_DOCKERD));
    return vm;
  })();
  const [vm] = await Promise.all([booting, buildImage(archive)]);
  await step('docker load', () => exec(['docker', 'load', '--input', archive]));
  rmSync(archive);
  return { ...vm, address: GUEST_ADDRESS };
}

const START_DOCKERD = `set -e
  modprobe -a ext4 crc32c_generic overlay br_netfilter veth
  mkdir -p /engine /dev/shm /dev/pts /dev/input
  mount -t ext4 -o noatime,nobarrier /dev/vda /engine
  mount -t devpts devpts /dev/pts
  export PATH=/engine/usr/sbin:/engine/usr/bin:$PATH
  dockerd --data-root /engine/data --host tcp://${GUEST_ADDRESS}:${DOCKER_PORT} --tls=false </dev/null >/run/dockerd.log 2>&1 &
  until grep -qs 'API listen' /run/dockerd.log; do
    kill -0 $! || { cat /run/dockerd.log; exit 1; }
    sleep 1
  done`;

/** A disk with Debian's Docker engine, and room for its data. Its libraries come from the shared /usr. */
async function engineDisk(): Promise<string> {
  const dir = await cached('docker-engine', 'bookworm', async (draft) => {
    const root = join(draft, 'root');
    using release = await Release.open('bookworm');
    await release.unpack(['docker.io', 'containerd', 'runc'], root);
    symlinkSync('/usr/sbin/iptables-legacy', join(root, 'usr/sbin/iptables'));
    await exec(['/sbin/mke2fs', '-t', 'ext4', '-O', '^has_journal', '-d', root, join(draft, 'disk'), '6G']);
    rmSync(root, { recursive: true });
  });
  return join(dir, 'disk');
}

/** A folder for DOCKER_CONFIG. testcontainers drives Compose 2, which Debian has from release 13 on. */
function dockerClient(): Promise<string> {
  return cached('docker-client', 'trixie', async (draft) => {
    using release = await Release.open('trixie');
    await release.unpack(['docker-cli', 'docker-compose'], draft);
    mkdirSync(join(draft, 'cli-plugins'));
    symlinkSync(
      '../usr/libexec/docker/cli-plugins/docker-compose',
      join(draft, 'cli-plugins/docker-compose'),
    );
    writeFileSync(join(draft, 'config.json'), '{}');
  });
}
