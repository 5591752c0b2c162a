import { createHash } from 'node:crypto';
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { allTopics, topics } from '@swervebus/messages';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { BlackBox } from './black-box.ts';
import { capture } from './capture.ts';
import { RecordingFile } from './file.ts';
import { mayHear } from './play.ts';
import { Recording } from './reader.ts';
import { recorder } from './recorder.ts';
import { plainSchemaOf } from './schema.ts';
import { Comparison } from './verify/comparison.ts';

let dir: string;
beforeEach(() => void (dir = mkdtempSync(join(tmpdir(), 'recorder-'))));
afterEach(() => rmSync(dir, { recursive: true }));

const entry = (name, text, at = 1000, retained = false) => ({
  name,
  payload: Buffer.from(text),
  at,
  retained,
});

/** Text that compresses to half its length, and no further. */
const noise = (seed, length) =>
  createHash('shake128', { outputLength: length / 2 })
    .update(String(seed))
    .digest('hex');

async function read(path) {
  const entries = [];
  for await (const each of (await Recording.open(path)).entries())
    entries.push({ ...each, payload: Buffer.from(each.payload) });
  return entries;
}

/** What Lichtblick's JSON Schema reader asks of a field. */
function isReadable(schema, inArray = false) {
  if (schema.type === 'object') return Object.values(schema.properties).every((field) => isReadable(field));
  if (schema.type === 'array') return !inArray && isReadable(schema.items, true);
  return ['boolean', 'string', 'number', 'integer'].includes(schema.type);
}

test('every topic has a schema that the viewers accept, and unions and tuples keep their fields', () => {
  expect(allTopics.filter((topic) => !isReadable(plainSchemaOf(topic))).map(({ name }) => name)).toEqual([]);
  expect(Object.keys(plainSchemaOf(topics.cmdVel).properties)).toEqual([
    'linear',
    'angular',
    'header',
    'twist',
    'meta',
  ]);
  expect(plainSchemaOf(topics.swerve).properties.data).toEqual({ type: 'array', items: { type: 'number' } });
});

test('every payload comes back as it was, and a file cut anywhere gives what came before the cut', async () => {
  const entries = [
    entry('swerve', '{"data":[0,0,-1,-1]}', 1000.25),
    entry('safety/state', '{"estop":true}', 1001, true),
    entry('can_msg', '70 CAN_PACKET_SET_RPM 1.0 float'),
    entry('safety/estop', ''),
    entry('_unparsed', '{}'),
    entry('camera', [0xff, 0xd8, 0x00]),
  ];
  const path = join(dir, 'a.mcap');
  const file = await RecordingFile.create(path, makeConfig());
  await file.append([]);
  const headerBytes = file.bytes;
  await file.append(entries.slice(0, 2));
  const firstBatchBytes = file.bytes;
  await file.append(entries.slice(2));
  await file.close();
  expect(await read(path)).toEqual(entries);

  for (let size = file.bytes - 1; size > headerBytes; size -= 97) {
    truncateSync(path, size);
    const kept = await read(path);
    expect(kept).toEqual(entries.slice(0, kept.length));
    expect(kept.length >= 2).toBe(size >= firstBatchBytes);
  }
});

test('a backlog is compressed in pieces, and a damaged piece is not passed off as data', async () => {
  const entries = Array.from({ length: 40 }, (_, n) =>
    entry('odom', JSON.stringify({ n: noise(n, 50_000) }), n),
  );
  const path = join(dir, 'a.mcap');
  const file = await RecordingFile.create(path, makeConfig());
  await file.append(entries);
  await file.close();
  expect(file.bytes).toBeLessThan(0.6 * 40 * 50_000);
  const texts = (list) => list.map(({ payload }) => payload.toString());
  expect(texts(await read(path))).toEqual(texts(entries));

  const bytes = readFileSync(path);
  bytes[bytes.length >> 1] ^= 0x10;
  writeFileSync(path, bytes);
  const kept = await read(path);
  expect(texts(kept)).toEqual(texts(entries.slice(0, kept.length)));
  expect(kept.length).toBeGreaterThan(10);
  expect(kept.length).toBeLessThan(21);
});

test('the recorder warns for a minute after a slow disk has lost it messages', () => {
  const bus = new OfflineBus(makeConfig());
  const node = bus.add(recorder({ append: () => new Promise(() => {}), close: async () => {} }));
  const levelAfter = (megabytes, ms) => {
    for (let count = 0; count < megabytes; count++) bus.deliver('camera', Buffer.alloc(2 ** 20));
    bus.clock.advance(ms);
    return node.diagnoses()[0].level;
  };
  expect([levelAfter(10, 400), levelAfter(20, 59_000), levelAfter(0, 2000)]).toEqual(['ok', 'warn', 'ok']);
});

test('payloads of any size reach a slow sink as they came', async () => {
  const bus = new OfflineBus(makeConfig());
  const [sent, written] = [[], []];
  let finish = () => {};
  const append = async (entries) => {
    await new Promise<void>((resolve) => (finish = resolve));
    written.push(...entries.map(({ payload }) => Buffer.from(payload).toString()));
  };
  const start = (context) => capture(context, { append, close: async () => {} }, () => {});
  bus.add({ name: 'recorder', reads: [], writes: [], start });
  for (let round = 0; round < 12; round++) {
    for (const size of round < 9 ? [10, 300_000, 300_000, 10] : []) {
      sent.push(`${sent.length}`.padEnd(size, `${round}`));
      bus.deliver('camera', Buffer.from(sent.at(-1)));
    }
    if (round % 2 === 1) finish();
    await new Promise(setImmediate);
    bus.clock.advance(400);
  }
  expect(written.map((text, index) => text === sent[index])).toEqual(sent.map(() => true));
});

test('the black box stays under its size, keeps the newest, and starts each file with the retained state', async () => {
  writeFileSync(join(dir, 'keep-me.mcap'), 'mine');
  const box = new BlackBox(dir, makeConfig({ recorder: { max_mb: 1, min_free_mb: 0 } }));
  const files = () =>
    readdirSync(dir)
      .filter((name) => name.startsWith('blackbox'))
      .sort();
  await box.append([entry('safety/state', '{"estop":true}')]);
  for (let batch = 0; batch < 60; batch++) {
    await box.append([entry('odom', JSON.stringify({ batch, padding: noise(batch, 80_000) }))]);
    expect(files().reduce((bytes, name) => bytes + statSync(join(dir, name)).size, 0)).toBeLessThan(
      1_000_000,
    );
  }
  await box.close();
  const newest = await read(join(dir, files().at(-1)));
  expect(newest[0]).toEqual(entry('safety/state', '{"estop":true}', 1000, true));
  expect(JSON.parse(newest.at(-1).payload).batch).toBe(59);
  expect(readdirSync(dir)).toContain('keep-me.mcap');
});

test('on a small disk the black box deletes its oldest files, and records on', async () => {
  // Sparse files, so large that what others write to this disk meanwhile does not count.
  const old = [1, 2, 3, 4].map((n) => `blackbox-00000${n}-2026-01-01T00-00-00Z.mcap`);
  for (const name of old) {
    writeFileSync(join(dir, name), '');
    truncateSync(join(dir, name), 10e9);
  }
  const { bavail, bsize } = statfsSync(dir);
  const min_free_mb = (bavail * bsize + 15e9) / 1e6;
  const box = new BlackBox(dir, makeConfig({ recorder: { max_mb: 1e6, min_free_mb } }));
  await box.append([entry('odom', '{}')]);
  await box.close();
  expect(readdirSync(dir).sort()).toEqual([...old.slice(2), 'blackbox-000005-1970-01-01T00-00-01Z.mcap']);
});

test('the black box leaves the last of the disk alone, and deletes nothing in vain', async () => {
  const old = 'blackbox-000001-2026-01-01T00-00-00Z.mcap';
  writeFileSync(join(dir, old), 'yesterday');
  const box = new BlackBox(dir, makeConfig({ recorder: { min_free_mb: 1e12 } }));
  await expect(box.append([entry('odom', '{}')])).rejects.toThrow(/MB free/);
  expect(readdirSync(dir)).toEqual([old]);
});

test('a live bus gets commands only when told to, and never the e-stop, state or requests', () => {
  const names = ['odom', 'swerve', 'nav/cmd_vel', 'safety/estop', 'safety/state', 'odometry/reset/request'];
  const heard = (audience) => names.filter((name) => mayHear(audience, { name, retained: false }));
  expect(heard('bus')).toEqual(['odom']);
  expect(heard('rover')).toEqual(['odom', 'swerve', 'nav/cmd_vel']);
});

test.each([
  ['a ramp that is 30 ms out of step agrees', (at) => (at - 30) / 1000, undefined],
  ['a ramp that is steeper differs', (at) => at / 700, expect.any(Number)],
  ['output that is missing differs', () => undefined, null],
])('%s', (_, replayed, expected) => {
  const comparison = new Comparison(200);
  for (let at = 0; at < 2000; at += 20) {
    comparison.add('recorded', [{ key: 'x', value: at / 1000, tolerance: 0 }], at);
    if (replayed(at) !== undefined)
      comparison.add('replayed', [{ key: 'x', value: replayed(at), tolerance: 0 }], at);
  }
  expect(comparison.differences[0]?.replayed).toEqual(expected);
});

test('a message is handed to the disk within half of the second that a power cut may cost', async () => {
  const bus = new OfflineBus(makeConfig({}));
  const waits: number[] = [];
  const sink = {
    append: async (entries) =>
      void waits.push(
        ...entries.map(({ payload }) => bus.clock.now() - Number(Buffer.from(payload).toString())),
      ),
    close: async () => {},
  };
  bus.add({
    name: 'capture',
    reads: [],
    writes: [],
    start: (context) => void capture(context, sink, () => {}),
  });
  for (let step = 0; step < 60; step++) {
    if (step < 40) bus.deliver('odom', Buffer.from(String(bus.clock.now())));
    bus.clock.advance(50);
    await new Promise(setImmediate);
  }
  expect(waits).toHaveLength(40);
  expect(Math.max(...waits)).toBeLessThan(500);
});
