// Recordings, as the reference reader of MCAP sees them.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { aptInstall, DRIVE_SERVICES, PATIENT, Stack, tempDir } from '../harness/index.ts';

const READ = `
import json, sys
from mcap.reader import make_reader
from mcap.records import Chunk
from mcap.stream_reader import StreamReader
messages = list(make_reader(open(sys.argv[1], "rb"), validate_crcs=True).iter_messages())
print(json.dumps({
    "count": len(messages),
    "compression": list({each.compression for each in StreamReader(sys.argv[1], emit_chunks=True).records if isinstance(each, Chunk)}),
    "last": {channel.topic: [schema.name, json.loads(message.data)] for schema, channel, message in messages},
}))`;

test("Python's mcap package reads every message of a recording", async () => {
  aptInstall('python3-venv');
  const venv = tempDir();
  execFileSync('/usr/bin/python3', ['-m', 'venv', venv]);
  execFileSync(join(venv, 'bin', 'pip'), ['install', '--quiet', 'mcap>=1,<2']);

  const stack = await Stack.start({ services: [...DRIVE_SERVICES, 'simulator'], config: PATIENT });
  onTestFinished(() => stack.stop());
  stack.probe.stream('swerve', { data: [0.5, 0, -1, -1] });
  const file = join(stack.dir, 'drive.mcap');
  const { messages } = JSON.parse((await stack.cli('record', file, '--duration', '2', '--json')).stdout);

  const read = execFileSync(join(venv, 'bin', 'python'), ['-c', READ, file], { encoding: 'utf8' });
  expect(JSON.parse(read)).toMatchObject({
    count: messages,
    compression: ['zstd'],
    last: { 'rover/swerve': ['std_msgs/msg/Float32MultiArray', { data: [0.5, 0, -1, -1] }] },
  });
});
