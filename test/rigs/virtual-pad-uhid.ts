import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { AT_REST, xboxReport, type OnRumble, type VirtualPad } from './virtual-pad-controls.ts';
import { pollRecords } from './virtual-pad-poll.ts';

// From linux/uhid.h.
const UHID = { OUTPUT: 6, CREATE2: 11, INPUT2: 12 };
const EVENT_BYTES = 4380;
const BUS_BLUETOOTH = 5;

// Report descriptor items, from the HID specification, section 6.2.2.
const page = (id: number) => [0x05, id];
const usages = (...ids: number[]) => ids.flatMap((id) => [0x09, id]);
const range = (min: number, max: number) => [0x15, min, 0x27, max & 0xff, max >> 8, 0, 0];
const fields = (count: number, bits: number) => [0x95, count, 0x75, bits];
const padding = (bits: number) => [...fields(1, bits), 0x81, 0x03];
const reportId = (id: number) => [0x85, id];
const INPUT = [0x81, 0x02];
const INPUT_OR_NULL = [0x81, 0x42];
const OUTPUT = [0x91, 0x02];
const APPLICATION = [0xa1, 0x01];
const END = [0xc0];
const BUTTONS_1_TO_15 = [0x19, 1, 0x29, 15];
const PAGE = { DESKTOP: 0x01, SIMULATION: 0x02, BUTTON: 0x09, CONSUMER: 0x0c, FORCE: 0x0f };

const DESCRIPTOR = Buffer.from(
  [
    [page(PAGE.DESKTOP), usages(0x05), APPLICATION, reportId(1)], // a game pad
    [usages(0x30, 0x31, 0x32, 0x35), range(0, 0xffff), fields(4, 16), INPUT], // X, Y, Z, Rz
    [page(PAGE.SIMULATION), usages(0xc5, 0xc4), range(0, 1023), fields(2, 16), INPUT], // brake, accelerator
    [page(PAGE.DESKTOP), usages(0x39), range(1, 8), fields(1, 4), INPUT_OR_NULL, padding(4)], // hat
    [page(PAGE.BUTTON), BUTTONS_1_TO_15, range(0, 1), fields(15, 1), INPUT, padding(1)],
    [page(PAGE.CONSUMER), usages(0xb2), fields(1, 1), INPUT, padding(7)], // Share
    [page(PAGE.FORCE), reportId(3), usages(0x70), range(0, 255), fields(8, 8), OUTPUT, END], // rumble
  ].flat(2),
);

/** Plugs in an Xbox Series pad on Bluetooth. The kernel gives it a hidraw node and an evdev node. */
export function plugUhidPad(onRumble: OnRumble = () => {}, address = '02:00:00:00:00:01'): VirtualPad {
  const fd = openSync('/dev/uhid', constants.O_RDWR | constants.O_NONBLOCK);
  const create = Buffer.alloc(EVENT_BYTES);
  create.writeUInt32LE(UHID.CREATE2, 0);
  create.write('Xbox Wireless Controller', 4);
  create.write(address, 196);
  create.writeUInt16LE(DESCRIPTOR.length, 260);
  create.writeUInt16LE(BUS_BLUETOOTH, 262);
  create.writeUInt32LE(0x045e, 264);
  create.writeUInt32LE(0x0b13, 268);
  DESCRIPTOR.copy(create, 280);
  writeSync(fd, create);

  const stopReading = pollRecords(fd, EVENT_BYTES, (event) => {
    const report = event.subarray(4);
    if (event.readUInt32LE(0) === UHID.OUTPUT && report[0] === 3)
      onRumble(report[4]! / 100, report[5]! / 100);
  });

  const controls = { ...AT_REST };
  return {
    set(changes) {
      const report = xboxReport(Object.assign(controls, changes));
      writeSync(fd, Buffer.concat([Buffer.from([UHID.INPUT2, 0, 0, 0, report.length, 0]), report]));
    },
    unplug() {
      stopReading();
      closeSync(fd);
    },
  };
}
