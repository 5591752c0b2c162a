import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { PassThrough } from 'node:stream';
import { aptInstall } from '../harness/apt.ts';
import { freePort } from '../harness/process.ts';
import { Release } from './debian.ts';
import { cached, exec, step } from './host.ts';
import { Machine, quote, SERVE_ONE_COMMAND, type Shell } from './machine.ts';

/** QEMU's choice, which vm-init.sh repeats. */
export const GUEST_ADDRESS = '10.0.2.15';
const SHELL_PORT = 23;

/**
 * The guest's clock counts instructions, one a nanosecond, and follows this machine's only while the guest is
 * idle. So however slow or busy this machine is, no time-out in the guest runs out for want of processor time.
 * Emulated vector instructions are slower than plain ones, so the processor offers few.
 */
const PROCESSOR = ['-accel', 'tcg,tb-size=2048', '-icount', 'shift=0,sleep=on', '-cpu', 'Nehalem'];

export interface VmOptions {
  /** Folders of this machine, seen read-only under the same path. The guest caches what it has read. */
  shares: string[];
  /** Guest ports to reach from this machine's loopback. */
  ports?: number[];
  /** A raw image, seen as /dev/vda. What the guest writes is thrown away. */
  disk?: string;
}

export interface Vm {
  machine: Machine;
  hostPort(guestPort: number): number;
  stop(): Promise<void>;
}

/** Boots Debian's kernel under QEMU, for CAN sockets, uhid and uinput. The guest can reach no network. */
export async function bootVm({ shares, ports = [], disk }: VmOptions): Promise<Vm> {
  aptInstall('qemu-system-x86', 'busybox-static', 'cpio', 'kmod', 'iproute2', 'can-utils');
  aptInstall('libusb-1.0-0', 'libudev1');
  const kernel = await step('kernel', fetchKernel);
  const scratch = mkdtempSync(join(tmpdir(), 'swervebus-vm-'));
  const folders = ['/usr', kernel.dir, ...shares.filter((path) => !path.startsWith('/usr/'))];
  const forwarded = new Map<number, number>();
  for (const port of [SHELL_PORT, ...ports]) forwarded.set(port, await freePort());
  const forwards = [...forwarded].map(([guest, host]) => `hostfwd=tcp:127.0.0.1:${host}-:${guest}`);

  const qemu = spawn(
    'setpriv',
    [
      ['--pdeathsig', 'KILL', 'qemu-system-x86_64', '-nodefaults', '-no-reboot', '-display', 'none'],
      PROCESSOR,
      ['-m', '4096', '-serial', 'stdio'],
      ['-kernel', join(kernel.dir, `boot/vmlinuz-${kernel.version}`)],
      ['-initrd', await makeInitramfs(kernel, folders, scratch)],
      ['-append', 'console=ttyS0 quiet panic=-1 mitigations=off norandmaps tsc=reliable'],
      ['-nic', ['user,model=virtio-net-pci,restrict=on', ...forwards].join(',')],
      // Two CAN cards on one wire. They appear as can0 and can1 after `modprobe kvaser_pci`.
      [
        '-object',
        'can-bus,id=wire',
        '-device',
        'kvaser_pci,canbus=wire',
        '-device',
        'kvaser_pci,canbus=wire',
      ],
      folders.flatMap((path, index) => [
        '-virtfs',
        `local,path=${path},mount_tag=share${index},security_model=none,readonly=on,multidevs=remap`,
      ]),
      disk ? ['-drive', `file=${disk},format=raw,if=virtio,snapshot=on,cache=unsafe`] : [],
    ].flat(),
    { stdio: ['ignore', 'pipe', 'pipe'] },
  );
  const ended = once(qemu, 'close').then(() => rmSync(scratch, { recursive: true, force: true }));
  await step('boot', () => {
    let printed = '';
    return new Promise<void>((up, fail) => {
      for (const stream of [qemu.stdout, qemu.stderr]) {
        stream.on('data', (chunk) => (printed += chunk).includes('the machine is up') && up());
      }
      ended.then(() => fail(new Error(`The virtual machine did not boot:\n${printed}`)), fail);
    });
  });

  const hostPort = (guestPort: number): number => forwarded.get(guestPort)!;
  return {
    hostPort,
    machine: new Machine(shellsAt(hostPort(SHELL_PORT))),
    async stop() {
      qemu.kill('SIGKILL');
      await ended;
    },
  };
}

/**
 * Opens shells one at a time, each once the guest has greeted the one before. QEMU's forwarded port and the guest's
 * `nc` have room for only one or two waiting connections. One more looks open from here, but may never be served.
 */
function shellsAt(port: number): () => Shell {
  let turn = Promise.resolve();
  return () => {
    const shell = { input: new PassThrough(), output: new PassThrough() };
    turn = turn.then(
      () =>
        new Promise((next) => {
          const socket = connect({ host: '127.0.0.1', port, noDelay: true });
          // A machine that is switched off resets its connections, which ends the job like any other close.
          socket.on('error', () => {});
          socket.on('close', () => next(void shell.output.end()));
          // The greeting is one byte, and nothing follows it until the guest has its command.
          socket.once('data', () => next(void shell.input.pipe(socket).pipe(shell.output)));
        }),
    );
    return shell;
  };
}

interface Kernel {
  dir: string;
  version: string;
}

async function fetchKernel(): Promise<Kernel> {
  const dir = await cached('kernel', 'bookworm', async (draft) => {
    using release = await Release.open('bookworm');
    await release.unpack([await release.resolve('linux-image-amd64')], draft);
    await exec(['/sbin/depmod', '--basedir', draft, versionIn(draft)]);
  });
  return { dir, version: versionIn(dir) };
}

function versionIn(kernelDir: string): string {
  return readdirSync(join(kernelDir, 'lib/modules'))[0]!;
}

/** Holds just enough to mount the shared folders; all else, further modules too, comes from them. */
async function makeInitramfs(kernel: Kernel, shares: string[], scratch: string): Promise<string> {
  const root = join(scratch, 'root');
  for (const dir of ['bin', 'modules', 'rig']) mkdirSync(join(root, dir), { recursive: true });
  copyFileSync('/bin/busybox', join(root, 'bin/busybox'));
  copyFileSync(join(import.meta.dirname, 'vm-init.sh'), join(root, 'init'));
  writeFileSync(join(root, 'shares'), shares.map((path, index) => `share${index} ${path}\n`).join(''));

  const modprobe = ['/sbin/modprobe', '--dirname', kernel.dir, '--set-version', kernel.version];
  const scripts = {
    modprobe: `exec ${modprobe.map(quote).join(' ')} "$@"`,
    serve: `echo; ${SERVE_ONE_COMMAND}`,
  };
  for (const [name, text] of Object.entries(scripts)) {
    writeFileSync(join(root, 'rig', name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  }

  const plan = await exec([...modprobe, '--show-depends', '--all', 'virtio_pci', '9pnet_virtio', '9p']);
  [...new Set(plan.match(/\/\S+\.ko/g))].forEach((module, order) => {
    copyFileSync(module, join(root, 'modules', `${10 + order}-${basename(module)}`));
  });
  await exec(['sh', '-c', 'find . | cpio --quiet -o -H newc -R 0:0 >../initramfs'], { cwd: root });
  return join(scratch, 'initramfs');
}
