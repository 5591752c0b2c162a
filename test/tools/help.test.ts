import { expect, test } from 'vitest';
import { cli } from '../harness/index.ts';

test('every command has help', async () => {
  const names = [...(await cli(['--help'])).stdout.matchAll(/^ {2}([\w-]+) /gm)].map(([, name]) => name);
  expect(names).toContain('up');
  for (const name of names) {
    expect(await cli([name, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(`(?:Usage|usage): swervebus ${name}`),
    });
  }
});
