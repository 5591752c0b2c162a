// The CAN driver's requests against simulated VESCs. Offsets and values are those of the firmware's confgenerator.c.
import type { ConfigDraft } from '@swervebus/config';
import { requests, topics } from '@swervebus/messages';
import type { Frame } from '@swervebus/vesc';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SettingsBench, type Wire } from '../rigs/settings-bench.ts';

const { scanVescs, readVesc, applyVescs, restoreVesc, listVescBackups, getVescBackup } = requests;
const [SET_DUTY, SET_RPM, FILL, FILL_LONG, END, PONG] = [0, 3, 5, 6, 7, 18];
const IDS = [70, 71, 72, 73, 74, 75, 76, 77];
const MIXED = ['5.03', '6.00', '6.02', '6.05', '6.06', '7.00'] as const;
/** Two VESCs are enough for most tests, and quicker. */
const TWO: ConfigDraft = {
  drive: {
    type: 'differential',
    differential: { left: [{ joint: 'left', drive_id: 70 }], right: [{ joint: 'right', drive_id: 71 }] },
  },
};

const delivered = (simulator: ConfigDraft['simulator'] = {}, rest: ConfigDraft = TWO): ConfigDraft => ({
  ...rest,
  simulator: { factory_settings: true, ...simulator },
});
const packetOf = ({ id }: Frame) => id >>> 8;
const isPiece = (frame: Frame) => [FILL, FILL_LONG].includes(packetOf(frame));
const differing = (a: Buffer, b: Buffer) => [...a.keys()].filter((at) => a[at] !== b[at]);
const flipped = ({ id, data }: Frame): Frame => ({
  id,
  data: data.map((byte, at) => (at === data.length - 1 ? byte ^ 0x10 : byte)),
});
/** Damages the third piece of the next so many messages. */
const damage = (how: Wire, times: number): Wire => {
  let left = times;
  return (frame) => (packetOf(frame) === FILL && frame.data[0] === 14 && left-- > 0 ? how(frame) : [frame]);
};
const DAMAGES: [string, Wire, RegExp][] = [
  ['a lost piece', () => [], /a piece of the answer was lost/],
  ['a wrong CRC', (frame) => [flipped(frame)], /wrong CRC/],
];

/** Once the driver has read what it reads by itself. */
async function started(...parts: ConstructorParameters<typeof SettingsBench>) {
  const bench = new SettingsBench(...parts);
  await bench.wait(500);
  return bench;
}

function preset(bench: SettingsBench, id: number, edit: (block: Buffer) => unknown) {
  const block = bench.appBlock(id);
  edit(block);
  bench.board(id).flash.store(block);
}

describe('scan', () => {
  test('lists every VESC of every release, in the config or not, and only asks', async () => {
    const truth = delivered(
      { firmware: [...MIXED], min_erpm: 450 },
      { can: { motors: [{ id: 0 }, { id: 254 }] } },
    );
    const bench = await started({}, { truth });
    const { vescs, untried_bitrates } = await bench.call(scanVescs, {});

    expect(vescs.map(({ id }) => id)).toEqual([0, ...IDS, 254]);
    expect(vescs.filter((vesc) => vesc.in_config).map(({ id }) => id)).toEqual(IDS);
    expect(vescs.slice(1, 7).map(({ firmware }) => firmware)).toEqual(MIXED);
    expect(new Set(vescs.map(({ chip_id }) => chip_id)).size).toBe(10);
    for (const vesc of vescs) {
      expect(vesc).toMatchObject({ timeout_ms: 1000, timeout_brake_current: 0, status_messages: [] });
      expect(vesc).toMatchObject({ bitrate: 1e6, app: 'UART', min_erpm: 450, sensor_mode: 'Hall' });
      expect(vesc).toMatchObject({
        hardware: 'SIM',
        max_current: 60,
        max_brake_current: 60,
        motor_poles: 14,
      });
    }
    expect(untried_bitrates).toEqual([]);
    expect(bench.sent.filter(isPiece)).toEqual([]);
    expect(new Set(bench.sent.filter(({ id }) => (id & 0xff) === 254).map(packetOf))).toEqual(
      new Set([8, 17]),
    );
  });

  test('names the bit rates to try when nobody answers, and says so if it cannot try them', async () => {
    const bench = await started(delivered());
    bench.world.inject({ type: 'power_off' });
    const untried = { vescs: [], untried_bitrates: [500_000, 250_000, 125_000] };
    expect(await bench.call(scanVescs, {})).toMatchObject(untried);
    expect(await bench.call(scanVescs, { try_bitrates: true })).toMatchObject({
      ...untried,
      problem: expect.stringContaining('the bit rate of bench cannot be changed'),
    });
  });

  test('does not disturb a rover that is driving', async () => {
    const bench = await started(TWO);
    bench.node.every(40, () =>
      bench.node.publish(topics.canMsg, { data: '70 CAN_PACKET_SET_RPM 3000 float' }),
    );
    await bench.wait(100);
    const [frames, states] = [bench.sent.length, bench.states.length];
    expect((await bench.call(scanVescs, {})).vescs).toHaveLength(2);
    const commands = bench.sent
      .slice(frames)
      .filter((frame) => (frame.id & 0xff) === 70 && packetOf(frame) < 5);
    expect(new Set(commands.map(packetOf))).toEqual(new Set([SET_RPM]));
    expect(bench.states.slice(states)).toEqual([]);
  });
});

describe('reading', () => {
  test.each(DAMAGES)('%s is asked for again, and in the end is named', async (_, how, words) => {
    const bench = await started(delivered());
    const whole = await bench.call(readVesc, { id: 70 });
    bench.toDriver = damage(how, 2);
    expect(await bench.call(readVesc, { id: 70 })).toEqual(whole);
    bench.toDriver = damage(how, Infinity);
    const broken = await bench.call(readVesc, { id: 70 });
    expect(broken.problem).toMatch(words);
    expect(broken.timeout_ms).toBeUndefined();
  });

  test('silence is an error', async () => {
    const bench = await started(delivered());
    await expect(bench.call(readVesc, { id: 9 })).rejects.toThrow('VESC 9 does not answer');
    bench.toDriver = (frame) => (packetOf(frame) === END ? [] : [frame]);
    expect((await bench.call(readVesc, { id: 70 })).problem).toMatch(/no answer came, in each of 3 tries/);
  });

  test("a neighbour's late answer is not taken for a dual board's", async () => {
    const bench = await started(delivered());
    preset(bench, 70, (block) => block.writeUInt32BE(111, 5));
    // Whenever 71 is asked, what 70 would say to that comes first.
    bench.toVescs = (frame) => (frame.id === 0x847 ? [{ ...frame, id: 0x846 }, frame] : [frame]);
    expect(await bench.call(readVesc, { id: 71 })).toMatchObject({ timeout_ms: 1000, firmware: '6.06' });
  });
});

describe('apply', () => {
  test('changes only its own bytes on every release, after a backup, and a second run changes nothing', async () => {
    const bench = await started(delivered({ firmware: [...MIXED] }, {}));
    const before = IDS.map((id) => bench.appBlock(id));
    const plan = await bench.call(applyVescs, { dry_run: true });
    expect(plan.warnings).toEqual([expect.stringMatching(/slope.*arm/)]);
    expect(plan.vescs[1]).toEqual({
      id: 71,
      outcome: 'would-change',
      changes: [
        { setting: 'time-out', from: '1000 ms', to: '250 ms' },
        { setting: 'time-out brake current', from: '0 A', to: '10 A' },
        { setting: 'status messages', from: 'none', to: '1, 4, 5 at 50 Hz' },
      ],
    });
    expect(bench.sent.filter(isPiece)).toEqual([]);

    const { vescs } = await bench.call(applyVescs, {});
    for (const [index, { id, outcome, backup = '' }] of vescs.entries()) {
      const expected = Buffer.from(before[index]!);
      expected.write('000000fa41200000', 5, 'hex');
      if (expected.length === 476) expected[13] = 5;
      else expected[17] = 0b11001;
      expect([outcome, bench.appBlock(id)]).toEqual(['changed', expected]);
      expect(await bench.call(getVescBackup, { name: backup })).toMatchObject({
        app_block: before[index]!.toString('hex'),
        motor_block: bench.board(id).flash.motorBlock.toString('hex'),
      });
    }
    // Every long message that was sent is a SET_APPCONF, in bursts that a VESC's queue of 50 has room for.
    const pieces = bench.sent.filter(isPiece);
    const firsts = pieces.filter((frame) => packetOf(frame) === FILL && frame.data[0] === 0);
    expect(firsts.map(({ data }) => data[1])).toEqual(Array(8).fill(16));
    expect(pieces.filter(({ at }, index) => pieces[index + 10]?.at === at)).toEqual([]);

    const again = await bench.call(applyVescs, {});
    expect(again).toEqual({
      vescs: IDS.map((id) => ({ id, outcome: 'unchanged', changes: [] })),
      warnings: [],
    });
    expect(IDS.map((id) => bench.board(id).writes)).toEqual(Array(8).fill(1));
    expect(bench.states.at(-1)).toMatchObject({ stopped: false, warnings: [] });
  });

  test('what it stored brakes the motor when the driver dies; as delivered it runs on', async () => {
    const bench = await started(delivered());
    await bench.call(applyVescs, { ids: [70] });
    bench.toVescs = () => [];
    for (const id of [70, 71]) bench.world.receive({ id: 0x300 + id, data: Buffer.from('00000bb8', 'hex') });
    await bench.wait(240);
    expect(bench.world.shaft(70)?.erpm).toBeGreaterThan(2000);
    await bench.wait(200);
    expect([70, 71].map((id) => Math.round(bench.world.shaft(id)!.erpm / 100))).toEqual([0, 30]);
  });

  test.each<[string, (block: Buffer) => unknown, object]>([
    ['a shorter time-out stays', (block) => block.writeUInt32BE(120, 5), { timeout_ms: 120 }],
    ['a time-out of 0 is never, not shorter', (block) => block.writeUInt32BE(0, 5), { timeout_ms: 250 }],
    ['a stronger brake stays', (block) => block.writeFloatBE(25, 9), { timeout_brake_current: 25 }],
    ['messages that are on stay', (block) => block.set([2, 32], 17), { status_messages: [1, 2, 4, 5, 6] }],
    ['a slow rate is raised', (block) => block.set([0, 10, 0, 5, 25], 13), { status_rate_hz: 50 }],
    ['a fast rate stays', (block) => block.set([0, 100, 0, 5, 1], 13), { status_rate_hz: 100 }],
    ['a fast rate with no messages goes', (block) => block.writeUInt16BE(1000, 13), { status_rate_hz: 50 }],
    ['PPM is switched off', (block) => (block[33] = 1), { app: 'none' }],
    ['an app that is unknown too', (block) => (block[33] = 99), { app: 'none' }],
    ['of ADC and UART, UART stays', (block) => (block[33] = 5), { app: 'UART' }],
  ])('%s', async (_, edit, expected) => {
    const bench = new SettingsBench(delivered());
    preset(bench, 70, edit);
    await bench.call(applyVescs, { ids: [70] });
    expect(await bench.call(readVesc, { id: 70 })).toMatchObject(expected);
  });

  test('it warns of status messages that would crowd the bus', async () => {
    const bench = new SettingsBench(delivered());
    for (const id of [70, 71]) preset(bench, id, (block) => block.set([3, 232, 0, 5, 1], 13));
    // Two VESCs, each with three frames of 140 bits at 1000 Hz, on 1 Mbit/s.
    expect((await bench.call(applyVescs, { dry_run: true })).warnings[1]).toContain('84% of the bus');
  });

  test("the time-out outlasts the driver's own", async () => {
    const bench = new SettingsBench(delivered({}, { ...TWO, safety: { command_timeout_ms: 500 } }));
    await bench.call(applyVescs, { ids: [70] });
    expect(bench.appBlock(70).readUInt32BE(5)).toBeGreaterThan(500);
  });

  test('an unknown signature is left to the hand, a missing VESC is named, and the others go on', async () => {
    const bench = await started(delivered({ firmware: ['fork', '6.05'] }));
    const { vescs } = await bench.call(applyVescs, { ids: [70, 9, 71] });
    expect(vescs).toMatchObject([
      { outcome: 'by-hand', problem: expect.stringContaining('signature 305419896') },
      { outcome: 'failed', problem: expect.stringContaining('does not answer') },
      { outcome: 'changed' },
    ]);
    expect(vescs[0]?.changes).toContainEqual({ setting: 'time-out', to: '250 ms' });
    expect(bench.sent.filter((frame) => isPiece(frame) && (frame.id & 0xff) !== 71)).toEqual([]);
  });

  test('two VESCs with one id are not written', async () => {
    const bench = await started(delivered());
    bench.toDriver = (frame) => (packetOf(frame) === PONG && frame.data[0] === 70 ? [frame, frame] : [frame]);
    expect((await bench.call(applyVescs, {})).vescs).toMatchObject([
      { outcome: 'failed', problem: expect.stringContaining('two VESCs have this id') },
      { outcome: 'changed' },
    ]);
  });

  test.each([[[70, 71]], [[71, 70]], [[71]]])(
    'a dual board is written once and keeps its ids: %j',
    async (ids) => {
      const safety = { after_hardware_stop: 'estop', vesc_timeout_ms: 200 } as const;
      const bench = await started({ ...TWO, safety, simulator: { dual_boards: [70], timeout_ms: 1000 } });
      const { vescs } = await bench.call(applyVescs, { ids });
      expect(vescs).toMatchObject(ids.map((id) => ({ id, outcome: 'changed' })));
      expect([bench.board(70).writes, bench.appBlock(70)[4], bench.appBlock(71).readUInt32BE(5)]).toEqual([
        1, 70, 250,
      ]);
      // Its silence while it stores is no failure of the hardware.
      await bench.wait(200);
      expect(bench.states.filter(({ estop, silent }) => estop || silent.length > 0)).toEqual([]);
      expect(bench.states.at(-1)?.stopped).toBe(false);
    },
  );

  test.each(DAMAGES)('%s in a write is tried again, and in the end leaves the old block', async (_, how) => {
    const bench = await started(delivered());
    const before = bench.appBlock(70);
    bench.toVescs = damage(how, 4);
    expect((await bench.call(applyVescs, {})).vescs).toMatchObject([
      { outcome: 'failed', problem: expect.stringContaining('after 3 tries it is unchanged') },
      { outcome: 'changed' },
    ]);
    expect(bench.appBlock(70)).toEqual(before);
  });

  test('a lost answer to a write costs no second write; a VESC that then stays silent is reported', async () => {
    const bench = await started(delivered());
    bench.toDriver = (frame) => (packetOf(frame) === 8 && frame.data[2] === 16 ? [] : [frame]);
    bench.node.every(
      20,
      () => bench.board(71).isStoring && bench.world.inject({ type: 'power_off', id: 71 }),
    );
    expect((await bench.call(applyVescs, {})).vescs).toMatchObject([
      { outcome: 'changed' },
      { outcome: 'failed', problem: expect.stringContaining('may or may not'), backup: expect.any(String) },
    ]);
    expect(bench.board(70).writes).toBe(1);
  });

  test('on a wire that loses, garbles and doubles frames, a block is either the old one or the right one', async () => {
    const clean = new SettingsBench(delivered());
    const before = clean.appBlock(70);
    await clean.call(applyVescs, { ids: [70] });
    const mishaps = fc.array(fc.tuple(fc.nat(400), fc.nat(2)), { minLength: 1, maxLength: 6 });
    const outcomes = new Set<string>();
    const holds = fc.asyncProperty(mishaps, async (list) => {
      const bench = new SettingsBench(delivered());
      const byCount = new Map(list);
      let count = 0;
      bench.toVescs = bench.toDriver = (frame) =>
        isPiece(frame) || packetOf(frame) === END
          ? ([[], [flipped(frame)], [frame, frame]][byCount.get(count++) ?? -1] ?? [frame])
          : [frame];
      const [result] = (await bench.call(applyVescs, { ids: [70] })).vescs;
      outcomes.add(result!.outcome);
      expect(
        result?.outcome === 'changed' ? [clean.appBlock(70)] : [before, clean.appBlock(70)],
      ).toContainEqual(bench.appBlock(70));
    });
    await fc.assert(holds, { seed: 14, numRuns: 15 });
    expect(outcomes).toContain('changed');
  });

  test('a block that someone has changed since it was read is not overwritten', async () => {
    const bench = await started(delivered());
    bench.node.every(20, () => bench.board(70).isStoring && preset(bench, 71, (block) => (block[100] = 1)));
    expect((await bench.call(applyVescs, {})).vescs[1]?.problem).toMatch(/second reading did not confirm/);
    expect(bench.board(71).writes).toBe(0);
  });

  test('without a backup nothing is written', async () => {
    const full = () => Promise.reject(new Error('no space left on device'));
    const bench = await started(delivered(), {
      backups: { folder: 'full', save: full, names: full, load: full },
    });
    const { vescs } = await bench.call(applyVescs, { ids: [70] });
    expect(vescs[0]?.problem).toMatch(/no backup could be saved: no space left/);
    expect(bench.sent.filter(isPiece)).toEqual([]);
  });
});

describe('storing releases the motor, so', () => {
  test('it is refused while one is driven, and the rover drives on', async () => {
    const bench = await started(delivered());
    bench.node.every(40, () =>
      bench.node.publish(topics.canMsg, { data: '71 CAN_PACKET_SET_RPM 3000 float' }),
    );
    await expect(bench.call(applyVescs, { ids: [70] })).rejects.toThrow(
      /nothing was stored.*71.* is being driven/,
    );
    expect(bench.sent.filter(isPiece)).toEqual([]);
    expect(bench.states.filter(({ reason }) => reason.includes('stored'))).toEqual([]);
  });

  test('it is refused while one turns, even slowly and with status messages off', async () => {
    const bench = await started(delivered());
    bench.world.inject({ type: 'move_by_hand', id: 71, value: 720, duration_ms: 10_000 });
    await expect(bench.call(applyVescs, {})).rejects.toThrow(/71.* is turning/);
  });

  test('it is refused while the rover is held on a slope', async () => {
    const bench = await started({ ...TWO, simulator: { timeout_ms: 1000, slope_deg: 15 } });
    await bench.wait(3000);
    await expect(bench.call(applyVescs, {})).rejects.toThrow(/holds a load with [\d.]+ A/);
    expect(bench.sent.filter(isPiece)).toEqual([]);
  });

  test("a dual board's other motor counts, though it is not in the config", async () => {
    const bench = await started(TWO, { truth: delivered({ dual_boards: [71] }) });
    bench.world.inject({ type: 'foreign_sender', id: 72, value: 3000 });
    await expect(bench.call(applyVescs, { ids: [71] })).rejects.toThrow(/VESC 72 is turning/);
  });

  test('commands are kept out, and a sender that kept on must come to rest', async () => {
    const bench = await started(delivered());
    let erpm = 3000;
    bench.node.every(40, () => {
      if (bench.board(70).writes > 0)
        bench.node.publish(topics.canMsg, { data: `71 CAN_PACKET_SET_RPM ${erpm} float` });
    });
    const drives = () => bench.sent.some((frame) => packetOf(frame) === SET_RPM && frame.data.some(Boolean));
    expect((await bench.call(applyVescs, {})).vescs).toMatchObject([
      { outcome: 'changed' },
      { outcome: 'changed' },
    ]);
    expect(bench.states.map(({ reason }) => reason)).toContain("the VESCs' settings are being stored");
    await bench.wait(500);
    expect(drives()).toBe(false);
    for (erpm of [0, 3000]) await bench.wait(500);
    expect(drives()).toBe(true);
  });

  test('the e-stop ends it before the next VESC', async () => {
    const bench = await started(delivered());
    bench.node.every(
      100,
      () => bench.board(70).isStoring && bench.node.publish(topics.estop, { data: true }),
    );
    expect((await bench.call(applyVescs, {})).vescs).toMatchObject([
      { outcome: 'changed' },
      { outcome: 'failed', problem: 'it is unchanged, as the e-stop was set meanwhile' },
    ]);
  });
});

describe('restore', () => {
  async function applied() {
    const bench = await started(delivered());
    const original = bench.appBlock(70);
    await bench.call(applyVescs, { ids: [70] });
    const [name = ''] = (await bench.call(listVescBackups, {})).names;
    return { bench, original, backup: await bench.call(getVescBackup, { name }) };
  }

  test('puts every byte back but the present bit rate, and saves what it replaces', async () => {
    const { bench, original, backup } = await applied();
    preset(bench, 70, (block) => ([block[19], block[200]] = [1, ~block[200]!]));
    const { vescs, warnings } = await bench.call(restoreVesc, { backup });
    expect(vescs).toMatchObject([{ id: 70, outcome: 'changed' }]);
    expect(warnings).toContainEqual(expect.stringContaining('does not brake'));
    expect([differing(original, bench.appBlock(70)), bench.appBlock(70)[19]]).toEqual([[19], 1]);
    expect((await bench.call(listVescBackups, {})).names).toHaveLength(2);
    expect((await bench.call(restoreVesc, { backup })).vescs[0]?.outcome).toBe('unchanged');
  });

  test('goes by the chip and not by the id, which it keeps', async () => {
    const { backup } = await applied();
    const bench = await started(delivered({ firmware: ['6.05'] }));
    const { chip_id = '' } = await bench.call(readVesc, { id: 71 });
    const { vescs } = await bench.call(restoreVesc, { backup: { ...backup, chip_id } });
    expect(vescs).toMatchObject([{ id: 71, outcome: 'changed' }]);
    expect(differing(Buffer.from(backup.app_block, 'hex'), bench.appBlock(71))).toEqual([4]);
    expect(bench.board(70).writes).toBe(0);
  });

  test('refuses another chip, a damaged file, other firmware and a name outside its folder', async () => {
    const { backup } = await applied();
    const bench = await started(delivered({ firmware: ['7.00'] }));
    const restore = (change: object) => bench.call(restoreVesc, { backup: { ...backup, ...change } });
    await expect(restore({ chip_id: 'ab'.repeat(12) })).rejects.toThrow(
      /no VESC that answers has the chip id/,
    );
    await expect(restore({ app_block: backup.app_block.slice(0, -2) })).rejects.toThrow(/damaged/);
    expect((await restore({})).vescs[0]?.problem).toMatch(/firmware is now 7.00/);
    await expect(bench.call(getVescBackup, { name: '../can-driver.json' })).rejects.toThrow(/no backup/);
    expect(bench.sent.filter(isPiece)).toEqual([]);
  });
});

test.each([
  [2000, 1500, SET_DUTY],
  [200, 500, SET_RPM],
])('with a Minimum ERPM of %i in the VESC, %i ERPM goes out as packet %i', async (min_erpm, erpm, packet) => {
  const bench = await started({ ...TWO, simulator: { min_erpm } });
  bench.node.every(40, () =>
    bench.node.publish(topics.canMsg, { data: `70 CAN_PACKET_SET_RPM ${erpm} float` }),
  );
  await bench.wait(2000);
  const last = bench.sent.findLast((frame) => (frame.id & 0xff) === 70 && packetOf(frame) < 5);
  expect(packetOf(last!)).toBe(packet);
  expect(bench.world.shaft(70)!.erpm / erpm).toBeCloseTo(1, 1);
});
