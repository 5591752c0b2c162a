import { nodeParams } from '@swervebus/config';
import { expect, it } from 'vitest';
import { parseSentParams, SentParamsReader } from './sent-params.ts';

const section = (node: string, count: number) =>
  `${node}:\n  ros__parameters:\n    list: [${'1, '.repeat(count)}]\n`;
const sent = (text: string) => ({ files: [{ name: 'c.yaml', text }], nodes: ['arm'] });

it("reads a long file in another thread, and brings back only the controller's own sections", async () => {
  const long = sent(section('other', 2000) + section('arm', 2));
  expect(SentParamsReader.isShort(long)).toBe(false);
  const params = await new SentParamsReader().read(long);
  expect(params[0]?.sections).toMatchObject([{ pattern: '/arm', file: 'c.yaml' }]);
  expect(nodeParams(params, 'arm').values).toEqual({ list: [1, 1] });
});

it('refuses more values than can be checked between two cycles', () => {
  expect(() => parseSentParams(sent(section('/**', 1001)))).toThrow(/1001 values for arm, .* --params/);
});
