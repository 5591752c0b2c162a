import { expect } from 'vitest';
import { PATIENCE } from './emulation.ts';
import type { Job, Machine } from './machine.ts';

/** Low byte of the frame id for the default rover's VESCs 70 to 77, in the order FL, FR, BL, BR. */
const DRIVE_IDS = ['46', '48', '4A', '4C'];
const STEER_IDS = ['47', '49', '4B', '4D'];

const int32 = (value: number): string => (value >>> 0).toString(16).toUpperCase().padStart(8, '0');

/** CAN_PACKET_SET_RPM (3) to each drive motor, as candump prints it. */
export const driveFrames = (erpm: number): string[] => DRIVE_IDS.map((id) => `000003${id}#${int32(erpm)}`);

/** CAN_PACKET_SET_POS (4), in millionths of a degree, to each steering motor. */
export const steerFrames = (degrees: number): string[] =>
  STEER_IDS.map((id) => `000004${id}#${int32(degrees * 1e6)}`);

/** What `candump` sees on one interface. */
export class CanWire {
  readonly #machine: Machine;
  readonly #name: string;
  #dump: Job | undefined;

  constructor(machine: Machine, name: string) {
    this.#machine = machine;
    this.#name = name;
  }

  /** Starts afresh. candump ends when its interface goes down, so call it again after that. */
  async listen(): Promise<void> {
    this.close();
    // The filter passes the motor commands: 0 to 4, and 11. The shell ends candump when the job's input closes.
    const dump = `stdbuf -oL candump -L ${this.#name},00000000:1FFFF800,00000B00:1FFFFF00`;
    const job = this.#machine.start(`${dump} & cat >/dev/null; kill $!`);
    this.#dump = job;
    await this.#machine.run(`until grep -q ${this.#name} /proc/net/can/rcvlist_fil; do sleep 0.1; done`);
  }

  close(): void {
    this.#dump?.endInput();
  }

  /** Forgets the frames so far. */
  clear(): void {
    this.#dump?.lines.splice(0);
  }

  get frames(): string[] {
    return (this.#dump?.lines ?? []).map((line) => line.split(' ')[2] ?? line);
  }

  /** Waits for a new copy of each of these frames. */
  async expectFrames(...wanted: string[][]): Promise<void> {
    this.clear();
    await expect
      .poll(() => [...new Set(this.frames)], PATIENCE)
      .toEqual(expect.arrayContaining(wanted.flat()));
  }

  /** Whether each drive motor's last few commands were all SET_CURRENT_BRAKE (2) or SET_CURRENT_BRAKE_REL (11), above 0. */
  areBraked(count: number): boolean {
    const { frames } = this;
    return DRIVE_IDS.every((id) => {
      const latest = frames.filter((frame) => frame.slice(6, 8) === id).slice(-count);
      return latest.filter((frame) => /^00000[2B]..#(?!0{8})/.test(frame)).length === count;
    });
  }

  /** Waits until the drive motors are braked, and kept so. */
  async expectBraked(): Promise<void> {
    this.clear();
    await expect.poll(() => this.areBraked(5) || this.frames.slice(-8), PATIENCE).toBe(true);
  }
}

/**
 * A Python program that joins an interface to an slcan port on loopback, until its input ends. It pauses after
 * each frame, as the emulated wire takes no time and the controller at its other end holds only a few.
 */
export const SLCAN_BRIDGE = `import select, socket, struct, sys, time
can = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
can.bind((sys.argv[1],))
tcp, rest = socket.create_connection(("127.0.0.1", int(sys.argv[2]))), b""
tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
while 0 not in (ready := select.select([0, can, tcp], [], [])[0]):
    if can in ready:
        id, length, data = struct.unpack("=IB3x8s", can.recv(16))
        tcp.sendall(b"T%08X%d%s\\r" % (id & socket.CAN_EFF_MASK, length, data[:length].hex().encode()))
    if tcp in ready:
        *lines, rest = (rest + (tcp.recv(256) or sys.exit())).split(b"\\r")
        for line in lines:
            data = bytes.fromhex(line[10:].decode())
            can.send(struct.pack("=IB3x8s", int(line[1:9], 16) | 1 << 31, len(data), data))
            time.sleep(0.001)`;
